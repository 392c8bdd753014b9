/*
 * The ftdi transport batch by batch, and the stand-in against libftdi itself. It
 * runs in an empty directory, with the libusb stand-in preloaded.
 */
#include <errno.h>
#include <ftdi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "flashio/flash.h"
#include "flashio/transport/ftdi.h"
#include "tests/runner.h"
#include "tests/transport/standin/standin.h"

enum { PAGE_SIZE = 256, ARRAY_SIZE = 2048 * PAGE_SIZE, TYPES = STANDIN_FT2232D + 1 };

static const uint8_t read_from_start[] = {0x0b, 0, 0, 0, 0};

static struct standin *standin;
static uint8_t *array;
static uint8_t received[ARRAY_SIZE];

static void plug_in(int type)
{
	ck_assert_int_eq(system("\"$STANDIN\" new chip.img page-size=256"), 0);
	standin = standin_map("chip.img", 0, NULL);
	standin->type = (enum standin_type)type;
	array = standin_map_array("chip.img", ARRAY_SIZE);
	for (size_t i = 0; i < ARRAY_SIZE; i++)
		array[i] = (uint8_t)rand();
}

static struct transport *open_adapter(int type)
{
	struct ftdi_adapter *adapters;
	struct transport *transport;
	size_t count;

	plug_in(type);
	ck_assert_int_eq(
		ftdi_adapter_find(&(struct ftdi_filter){.serial = "STANDIN"}, &adapters, &count),
		0);
	ck_assert_uint_eq(count, 1);
	ck_assert_int_eq(ftdi_transport_open(adapters, 0, UINT32_MAX, &transport), 0);
	free(adapters);
	transport->spi.set_speed(transport, UINT32_MAX);
	return transport;
}

static void close_adapter(struct transport *transport)
{
	transport->close(transport);
	ck_assert_msg(!standin->misuses, "%s", standin->first_misuse);
	ck_assert_msg(!standin->model.breaches, "%s", standin->model.first_breach);
	ck_assert_uint_eq(standin->driven_pins, 0);
}

/* Returns its device time, having checked that it took one round trip and no timer. */
static uint64_t run_batch(struct transport *transport, const struct spi_transfer *transfers,
			  size_t count)
{
	uint64_t round_trips = standin->model.counters.round_trips;
	uint64_t start_ns = standin->model.now_ns;

	ck_assert_int_eq(transport->spi.run(transport, transfers, count), 0);
	ck_assert_uint_eq(standin->model.counters.round_trips - round_trips, 1);
	ck_assert_uint_eq(standin->latency_waits, 0);
	return standin->model.now_ns - start_ns;
}

static struct spi_transfer read_of(size_t size)
{
	return (struct spi_transfer){.command = read_from_start,
				     .command_size = sizeof(read_from_start),
				     .in = received,
				     .in_size = size};
}

START_TEST(reads_are_exact_around_every_packet_and_command_size)
{
	/* Packets, FIFOs, libftdi's chunks with and without status bytes, and commands. */
	const size_t edges[] = {3,    62,    124,   384,   510,	  1020,	 1024,
				4096, 15872, 16320, 16384, 65536, 131072};
	struct transport *transport = open_adapter(_i);

	for (size_t i = 0; i < sizeof(edges) / sizeof(*edges); i++) {
		for (size_t size = edges[i] - 2; size <= edges[i] + 2; size++) {
			struct spi_transfer transfer = read_of(size);

			memset(received, 0, size + 1);
			run_batch(transport, &transfer, 1);
			ck_assert_msg(!memcmp(received, array, size), "%zu bytes differ", size);
			ck_assert_uint_eq(received[size], 0);
		}
	}
	close_adapter(transport);
}
END_TEST

START_TEST(many_small_reads_take_one_round_trip_whatever_the_fifos_hold)
{
	enum { READS = 1024, SIZE = 48 };
	static uint8_t commands[READS][sizeof(read_from_start)];
	static struct spi_transfer transfers[READS];
	struct transport *transport = open_adapter(_i);

	for (size_t i = 0; i < READS; i++) {
		memcpy(commands[i], (uint8_t[]){0x0b, (uint8_t)(i >> 8), (uint8_t)i}, 3);
		transfers[i] = read_of(SIZE);
		transfers[i].command = commands[i];
		transfers[i].in += i * SIZE;
	}
	run_batch(transport, transfers, READS);
	for (size_t i = 0; i < READS; i++)
		ck_assert_mem_eq(received + i * SIZE, array + i * PAGE_SIZE, SIZE);
	close_adapter(transport);
}
END_TEST

START_TEST(a_delay_is_never_short_and_barely_long)
{
	const uint32_t clocks[] = {UINT32_MAX, 4285715, 1000000};
	const uint32_t delays[] = {1, 35, 2000, 17477, 5000000};
	struct transport *transport = open_adapter(_i);

	for (size_t c = 0; c < sizeof(clocks) / sizeof(*clocks); c++) {
		uint32_t hz = transport->spi.set_speed(transport, clocks[c]);

		for (size_t d = 0; d < sizeof(delays) / sizeof(*delays); d++) {
			uint64_t ns = run_batch(transport,
						&(struct spi_transfer){.delay_us = delays[d]}, 1) -
				      standin->model.settings.round_trip_ns;

			ck_assert_uint_ge(ns, delays[d] * 1000ULL);
			ck_assert_uint_le(ns, delays[d] * 1000ULL + 80000);
			ck_assert_uint_eq(standin->hz, hz);
		}
	}
	close_adapter(transport);
}
END_TEST

START_TEST(the_clock_is_rounded_down)
{
	const uint32_t asked[] = {66000000, 29999999, 10000000, 5000000, 10000};
	const uint32_t given[2][5] = {{30000000, 15000000, 10000000, 5000000, 10000},
				      {6000000, 6000000, 6000000, 3000000, 10000}};
	struct transport *transport = open_adapter(_i);

	for (size_t i = 0; i < sizeof(asked) / sizeof(*asked); i++) {
		uint32_t expected = given[_i == STANDIN_FT2232D][i];

		ck_assert_uint_eq(transport->spi.set_speed(transport, asked[i]), expected);
		run_batch(transport, NULL, 0);
		ck_assert_uint_eq(standin->hz, expected);
	}
	close_adapter(transport);
}
END_TEST

/* Transfer 3 is the read's second chunk. */
START_TEST(a_usb_error_in_mid_read_is_eio_and_final)
{
	struct transport *transport = open_adapter(STANDIN_FT232H);
	struct spi_transfer transfer = read_of(65536);

	standin->mishap = (enum standin_mishap)_i;
	standin->mishap_at = 3;
	ck_assert_int_eq(transport->spi.run(transport, &transfer, 1), -EIO);
	ck_assert_int_eq(transport->failure, _i == STANDIN_UNPLUG ? -ENODEV : -ETIMEDOUT);

	uint64_t transfers = standin->transfers;

	standin->stalled = false;
	ck_assert_int_eq(transport->spi.run(transport, &transfer, 1), -EIO);
	ck_assert_uint_eq(standin->transfers, transfers);
	close_adapter(transport);
}
END_TEST

/* The stand-in must punish what a real adapter would. */

static struct ftdi_context *open_bare(int type)
{
	plug_in(type);

	struct ftdi_context *usb = ftdi_new();

	ck_assert_int_eq(ftdi_usb_open_desc(usb, 0x0403, type ? 0x6010 : 0x6014, NULL, "STANDIN"),
			 0);
	ck_assert_int_eq(ftdi_set_bitmode(usb, 0, BITMODE_MPSSE), 0);
	return usb;
}

START_TEST(the_stand_in_stalls_behind_unread_replies)
{
	struct ftdi_context *usb = open_bare(STANDIN_FT232H);
	uint8_t script[1024];

	memset(script, LOOPBACK_END, sizeof(script));
	ck_assert_int_eq(ftdi_write_data(usb, (uint8_t[]){MPSSE_DO_READ, 0, 4}, 3), 3);
	ck_assert_int_eq(ftdi_write_data(usb, script, sizeof(script)), sizeof(script));
	ck_assert_int_lt(ftdi_write_data(usb, script, 1), 0);
	ck_assert_uint_eq(standin->misuses, 1);
	ftdi_free(usb);
}
END_TEST

START_TEST(the_stand_in_holds_a_reply_for_the_latency_timer)
{
	struct ftdi_context *usb = open_bare(STANDIN_FT232H);

	ck_assert_int_eq(ftdi_write_data(usb, (uint8_t[]){GET_BITS_LOW}, 1), 1);
	ck_assert_int_eq(ftdi_read_data(usb, received, 1), 1);
	ck_assert_uint_eq(standin->model.now_ns, 16000000);
	ck_assert_int_eq(ftdi_read_data(usb, received, 1), 0);
	ftdi_free(usb);
}
END_TEST

START_TEST(the_stand_in_ft2232d_rejects_high_speed_commands)
{
	struct ftdi_context *usb = open_bare(STANDIN_FT2232D);

	ck_assert_int_eq(ftdi_write_data(usb, (uint8_t[]){DIS_DIV_5, SEND_IMMEDIATE}, 2), 2);
	ck_assert_int_eq(ftdi_read_data(usb, received, 2), 2);
	ck_assert_mem_eq(received, "\xfa\x8a", 2);
	ck_assert_uint_eq(usb->max_packet_size, 64);
	ck_assert_uint_eq(standin->misuses, 1);
	ftdi_free(usb);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, reads_are_exact_around_every_packet_and_command_size, 0, TYPES);
	tcase_add_loop_test(tests, many_small_reads_take_one_round_trip_whatever_the_fifos_hold, 0,
			    TYPES);
	tcase_add_loop_test(tests, a_delay_is_never_short_and_barely_long, 0, TYPES);
	tcase_add_loop_test(tests, the_clock_is_rounded_down, 0, TYPES);
	tcase_add_loop_test(tests, a_usb_error_in_mid_read_is_eio_and_final, STANDIN_UNPLUG,
			    STANDIN_GLITCH + 1);
	tcase_add_test(tests, the_stand_in_stalls_behind_unread_replies);
	tcase_add_test(tests, the_stand_in_holds_a_reply_for_the_latency_timer);
	tcase_add_test(tests, the_stand_in_ft2232d_rejects_high_speed_commands);
}
