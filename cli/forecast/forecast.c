/* dffs forecast: how long a chip will last under the user's own logger. */
#include <sys/param.h>

#include "cli/commands/commands.h"
#include "cli/forecast/logger.h"
#include "cli/forecast/measure.h"
#include "cli/report/figure.h"
#include "cli/report/outcome.h"

#define DAY_SECONDS 86400.0
#define YEAR_DAYS 365.25
#define ROW "%-21s"

static const char help[] =
	"Usage: dffs forecast [OPTIONS]\n"
	"\n"
	"Runs a logger on a modelled chip, with the code and settings that firmware uses,\n"
	"and says how long the chip will last and how long writes take.\n"
	"\n" WORKLOAD_HELP "  --json          print the result, or the failure, as JSON\n"
	"\n"
	"Examples:\n"
	"  dffs forecast --record 32 --per-hour 60 --keep 200K --wake\n"
	"  dffs forecast --chip at45db161d --from www --record 200 --sync-every 10\n";

struct forecast {
	struct measure measure;
	double life_records, life_seconds;
	double amplification;
	double records_a_day;
};

static void project(const struct workload *workload, struct forecast *forecast)
{
	const struct measure *measure = &forecast->measure;
	uint32_t erases_left = CHIP_ENDURANCE - MIN(measure->highest_erases, CHIP_ENDURANCE);

	forecast->life_records = (double)measure->records_before + erases_left / measure->erases;
	forecast->life_seconds = forecast->life_records * 3600 / workload->per_hour;
	forecast->amplification = measure->pages * workload->shape.page_size / workload->record;
	forecast->records_a_day = workload->per_hour * 24;
}

static void put_workload(json_object *object, const struct workload *workload, uint32_t cold_bytes)
{
	json_put_number(object, "cold_bytes", cold_bytes);
	json_put_number(object, "record_bytes", workload->record);
	json_put_real(object, "per_hour", workload->per_hour);
	json_put_number(object, "sync_every", workload->sync_every);
	json_put_number(object, "keep_bytes", workload->keep);
	json_put_flag(object, "wakes", workload->wakes);
}

static void put_json(const struct workload *workload, const struct forecast *forecast)
{
	const struct measure *measure = &forecast->measure;

	json_put_text(outcome(), "chip", workload->shape.chip->name);
	json_put_number(outcome(), "page_size", workload->shape.page_size);
	put_workload(json_put_object(outcome(), "workload"), workload, measure->cold_bytes);
	json_put_real(outcome(), "life_years", forecast->life_seconds / DAY_SECONDS / YEAR_DAYS);
	json_put_number(outcome(), "life_records", (uint64_t)forecast->life_records);
	json_put_real(outcome(), "write_amplification", forecast->amplification);
	json_put_real(outcome(), "mean_write_ms", measure->seconds * 1e3);
	json_put_real(outcome(), "worst_write_ms", measure->worst_seconds * 1e3);
	json_put_real(outcome(), "busy_seconds_a_day",
		      measure->busy_seconds * forecast->records_a_day);
	json_put_real(outcome(), "rewriting_seconds_a_day",
		      measure->rewriting_seconds * forecast->records_a_day);
	json_put_real(outcome(), "rewritten_percent", 100 * measure->rewritten / measure->pages);
	json_put_number(outcome(), "records_measured", measure->records);
	json_put_flag(outcome(), "settled", measure->settled);
}

static void print(const struct workload *workload, const struct forecast *forecast)
{
	const struct measure *measure = &forecast->measure;

	outcome_say("%s with %s in use before logging; %g records an hour, of %s byte%s\n",
		    workload->shape.chip->name, figure_bytes(measure->cold_bytes).text,
		    workload->per_hour, figure_count(workload->record).text,
		    workload->record == 1 ? "" : "s");
	if (workload->sync_every > 1)
		outcome_say("A sync every %s records", figure_count(workload->sync_every).text);
	else
		outcome_say("A %s for each record",
			    workload->wakes ? "power-up, mount and unmount" : "sync");
	outcome_say("; up to %s kept\n\n", figure_bytes(workload->keep).text);
	outcome_say(ROW "%s, or %s records\n", "Life", figure_duration(forecast->life_seconds).text,
		    figure_count((uint64_t)forecast->life_records).text);
	outcome_say(ROW "%.2f\n", "Write amplification", forecast->amplification);
	outcome_say(ROW "%.1f ms on average, %.1f ms at worst\n", "Time for a record",
		    measure->seconds * 1e3, measure->worst_seconds * 1e3);
	outcome_say(ROW "%.1f s a day\n", "Chip busy",
		    measure->busy_seconds * forecast->records_a_day);
	outcome_say(ROW "%.1f s of that; %.1f%% of the pages written\n", "Rewriting",
		    measure->rewriting_seconds * forecast->records_a_day,
		    100 * measure->rewritten / measure->pages);
}

static int run(const struct workload_arguments *given)
{
	struct workload workload;
	struct forecast forecast;
	int status = workload_parse("forecast", given, &workload);

	if (status)
		return status;
	if (workload.cold == WORKLOAD_DEFAULT)
		workload.cold = 0;

	int error = measure_workload(&workload, &forecast.measure);

	if (error)
		return logger_explain(&workload, error);
	project(&workload, &forecast);
	put_json(&workload, &forecast);
	print(&workload, &forecast);
	if (!forecast.measure.settled)
		message_warning("the logs are too long for a short run to fill and replace them, "
				"so the figures are rougher than usual");
	if (forecast.measure.seconds * workload.per_hour > 3600)
		message_warning(
			"the chip cannot keep up: it takes at most %.0f such records an hour",
			3600 / forecast.measure.seconds);
	return EXIT_OK;
}

int command_forecast(int argc, char **argv)
{
	struct workload_arguments given = {0};
	struct syntax syntax = {.command = "forecast", .help = help};
	int status;

	workload_add_options(&syntax, &given);
	return outcome_parse(&syntax, argc, argv, &status) ? outcome_finish(run(&given)) : status;
}
