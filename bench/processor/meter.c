#include "bench/processor/meter.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define CPU_MHZ 48U

/* With -icount shift=7 an instruction takes 128 ns, and the board's timers tick every 40. */
#define NS_AN_INSTRUCTION 128U
#define NS_A_TICK 40U
#define TICKS_A_SAMPLE 3191U /* a prime, so as not to keep step with a loop */

#define TEXT_START 0x21000000U
#define TEXT_SIZE 0x40000U
#define SYSTICK_VECTOR 15

struct timer {
	uint32_t control, value, reload;
};

struct systick {
	uint32_t control, reload, value;
};

#define TIMER ((volatile struct timer *)0x40000000)
#define SYSTICK ((volatile struct systick *)0xe000e010)
#define VECTOR_TABLE (*(volatile uintptr_t *)0xe000ed08)

/* In probe.S */
void probe_spin(uint32_t rounds); /* two instructions a round */
void probe_interrupt(void);
void meter_sample(uint32_t address);

static struct dffs_config plain;
static struct model *model;
static uint32_t *samples;
static volatile bool is_sampling;
static bool is_running, wants_samples;
static uint32_t resumed_at, own_instructions;
static uint64_t instructions, started_ns, overlapped_ns;

static uint32_t instructions_since(uint32_t ticks)
{
	return (uint32_t)(((uint64_t)(ticks - TIMER->value) * NS_A_TICK + NS_AN_INSTRUCTION / 2) /
			  NS_AN_INSTRUCTION);
}

static uint64_t processor_ns(void)
{
	return instructions * 1000 / CPU_MHZ;
}

static __attribute__((noinline)) void resume(void)
{
	is_sampling = is_running && wants_samples;
	if (is_running)
		resumed_at = TIMER->value;
}

/*
 * The chip lives through the processor's time too. While it is busy that would shorten the wait
 * for it, so then the time is added afterwards, and the figure is the plain sum of the two.
 */
static __attribute__((noinline)) void suspend(void)
{
	if (!is_running)
		return;
	is_sampling = false;

	const uint32_t counted = instructions_since(resumed_at);
	const uint64_t before = processor_ns();

	instructions += counted - own_instructions;
	if (model_is_busy(model))
		overlapped_ns += processor_ns() - before;
	else
		model_advance(model, processor_ns() - before);
}

static int transfer(void *context, const uint8_t *command, size_t command_size, const uint8_t *out,
		    size_t out_size, uint8_t *in, size_t in_size)
{
	suspend();
	int result = plain.transfer(context, command, command_size, out, out_size, in, in_size);

	resume();
	return result;
}

static void delay(void *context, uint32_t microseconds)
{
	suspend();
	plain.delay(context, microseconds);
	resume();
}

uint32_t meter_microseconds(void *context)
{
	(void)context;
	suspend();
	const uint32_t us = (uint32_t)((model->now_ns - started_ns) / 1000);

	resume();
	return us;
}

void meter_attach(struct board *board)
{
	plain = board->config;
	model = &board->model;
	board->config.transfer = transfer;
	board->config.delay = delay;
}

void meter_start(bool sampled)
{
	if (sampled)
		SYSTICK->control = 7;
	wants_samples = sampled;
	started_ns = model->now_ns;
	instructions = overlapped_ns = 0;
	is_running = true;
	resume();
}

struct reading meter_stop(void)
{
	suspend();
	is_running = false;
	return (struct reading){(double)(model->now_ns - started_ns + overlapped_ns) / 1e6,
				(double)processor_ns() / 1e6};
}

void meter_sample(uint32_t address)
{
	if (is_sampling && address - TEXT_START < TEXT_SIZE)
		samples[(address - TEXT_START) / 2]++;
}

void meter_print_samples(void)
{
	for (uint32_t i = 0; i < TEXT_SIZE / 2; i++)
		if (samples[i])
			printf("sample %" PRIx32 " %" PRIu32 "\n", TEXT_START + 2 * i, samples[i]);
}

static uint32_t count_spin(uint32_t rounds)
{
	instructions = 0;
	is_running = true;
	resume();
	probe_spin(rounds);
	suspend();
	is_running = false;
	return (uint32_t)instructions;
}

void meter_init(void)
{
	static _Alignas(256) void (*vectors[SYSTICK_VECTOR + 1])(void);
	static struct model idle;

	for (size_t i = 0; i < SYSTICK_VECTOR; i++)
		vectors[i] = abort;
	vectors[SYSTICK_VECTOR] = probe_interrupt;
	VECTOR_TABLE = (uintptr_t)vectors;
	SYSTICK->reload = TICKS_A_SAMPLE - 1;
	TIMER->reload = UINT32_MAX;
	TIMER->control = 1;
	samples = calloc(TEXT_SIZE / 2, sizeof(*samples));
	model = &idle;

	/* What the meter itself adds to a stretch is left out, but for a call and a return. */
	own_instructions = count_spin(1) - 4;
	if (!samples || count_spin(50001) != 100004) {
		fputs("QEMU does not count instructions: it needs -icount shift=7\n", stderr);
		exit(2);
	}
}
