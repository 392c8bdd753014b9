/* The syntax of a DEVICE. */
#include <string.h>

#include "cli/device/name.h"
#include "tests/runner.h"

static struct device_name parse(const char *text)
{
	struct device_name name;
	char problem[DEVICE_PROBLEM_SIZE];

	ck_assert_msg(device_name_parse(text, &name, problem), "%s: %s", text, problem);
	return name;
}

START_TEST(all_else_is_the_path_of_an_image)
{
	const char *paths[] = {"flash.img", "./ftdi", "ftdi.img", "a:b,c=d", "spidev/x", "é, :"};

	for (size_t i = 0; i < sizeof(paths) / sizeof(*paths); i++) {
		struct device_name name = parse(paths[i]);

		ck_assert_int_eq(name.kind, DEVICE_IMAGE);
		ck_assert_str_eq(name.path, paths[i]);
	}
}
END_TEST

START_TEST(ftdi_options_come_in_any_order_and_case)
{
	struct device_name name = parse("FTDI:Speed=7.5mhz,PORT=b,type=Ft4232h,serial=Ab:1=,"
					"id=15BA:0x002b,usb=003:009,pins=18/1B,");

	ck_assert_int_eq(name.kind, DEVICE_FTDI);
	ck_assert_uint_eq(name.hz, 7500000);
	ck_assert_uint_eq(name.ftdi_port, 1);
	ck_assert_str_eq(name.filter.type->name, "FT4232H");
	ck_assert_str_eq(name.filter.serial, "Ab:1=");
	ck_assert_uint_eq(name.filter.vendor, 0x15ba);
	ck_assert_uint_eq(name.filter.product, 0x002b);
	ck_assert_uint_eq(name.filter.bus, 3);
	ck_assert_uint_eq(name.filter.address, 9);
	ck_assert_uint_eq(name.pins.value, 0x18);
	ck_assert_uint_eq(name.pins.direction, 0x1b);
	ck_assert_int_eq(parse("ftdi").kind, DEVICE_FTDI);
	ck_assert_int_eq(parse("ftdi:").kind, DEVICE_FTDI);
}
END_TEST

START_TEST(speeds_take_a_unit)
{
	ck_assert_uint_eq(parse("ftdi:speed=10k").hz, 10000);
	ck_assert_uint_eq(parse("ftdi:speed=4.1M").hz, 4100000);
	ck_assert_uint_eq(parse("ftdi:speed=500KHz").hz, 500000);
	ck_assert_uint_eq(parse("spidev:/dev/spidev0.1,speed=2000000").hz, 2000000);
}
END_TEST

START_TEST(serprog_is_a_port_if_it_has_a_slash)
{
	struct device_name name = parse("serprog:/dev/serial/by-path/usb-0:1:1,baud=2000000");

	ck_assert_int_eq(name.kind, DEVICE_SERPROG_SERIAL);
	ck_assert_str_eq(name.path, "/dev/serial/by-path/usb-0:1:1");
	ck_assert_uint_eq(name.baud, 2000000);

	name = parse("serprog:bench:8888,speed=1M");
	ck_assert_int_eq(name.kind, DEVICE_SERPROG_TCP);
	ck_assert_str_eq(name.path, "bench");
	ck_assert_uint_eq(name.tcp_port, 8888);

	name = parse("serprog:[::1]:65535");
	ck_assert_str_eq(name.path, "::1");
	ck_assert_uint_eq(name.tcp_port, 65535);
}
END_TEST

static const char *const mistakes[][2] = {
	{"", "empty"},
	{"ftdi,speed=1M", "a colon follows"},
	{"ftdi:sped=1M", "unknown option 'sped'; this device takes type, port, serial"},
	{"ftdi:baud=9600", "unknown option"},
	{"ftdi:speed", "speed must be"},
	{"ftdi:speed=", "speed must be"},
	{"ftdi:speed=10", "speed must be"},
	{"ftdi:speed=-1M", "speed must be"},
	{"ftdi:speed=1e6", "speed must be"},
	{"ftdi:speed=nan", "speed must be"},
	{"ftdi:speed=4295M", "speed must be"},
	{"ftdi:speed=1M,speed=2M", "twice"},
	{"ftdi:type=232r", "232h, 2232h"},
	{"ftdi:port=C", "A or B"},
	{"ftdi:serial=", "serial must be"},
	{"ftdi:id=0403", "VID:PID"},
	{"ftdi:id=0403:16014", "VID:PID"},
	{"ftdi:usb=1:256", "BUS:ADDRESS"},
	{"ftdi:pins=08/0f", "MISO an input"},
	{"ftdi:pins=00/0b", "CS a high output"},
	{"spidev", "spidev:/dev/spidev0.0"},
	{"spidev:speed=1M", "spidev:/dev/spidev0.0"},
	{"spidev:/dev/spidev0.0,port=A", "takes speed"},
	{"serprog:ttyACM0", "serprog:/dev/ttyACM0"},
	{"serprog:dev=/dev/ttyACM0:115200", "serprog:/dev/ttyACM0"},
	{"serprog:bench:0", "HOST:PORT"},
	{"serprog:bench:65536", "HOST:PORT"},
	{"serprog::1", "HOST:PORT"},
	{"serprog:::1:80", "HOST:PORT"},
	{"serprog:bench:1,baud=9600", "unknown option"},
	{"ch347:port=A", "this device takes usb, speed"},
	{"ch341a:serial=1", "this device takes usb, speed"},
};

START_TEST(a_mistake_is_named)
{
	struct device_name name;
	char problem[DEVICE_PROBLEM_SIZE];

	ck_assert_msg(!device_name_parse(mistakes[_i][0], &name, problem), "%s", mistakes[_i][0]);
	ck_assert_msg(strstr(problem, mistakes[_i][1]), "%s: %s", mistakes[_i][0], problem);
}
END_TEST

START_TEST(a_name_past_the_limit_is_refused)
{
	char text[DEVICE_NAME_SIZE + 1] = "";
	struct device_name name;
	char problem[DEVICE_PROBLEM_SIZE];

	memset(text, 'x', DEVICE_NAME_SIZE);
	ck_assert(!device_name_parse(text, &name, problem));
	ck_assert(device_name_parse(text + 1, &name, problem));
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_test(tests, all_else_is_the_path_of_an_image);
	tcase_add_test(tests, ftdi_options_come_in_any_order_and_case);
	tcase_add_test(tests, speeds_take_a_unit);
	tcase_add_test(tests, serprog_is_a_port_if_it_has_a_slash);
	tcase_add_loop_test(tests, a_mistake_is_named, 0, sizeof(mistakes) / sizeof(*mistakes));
	tcase_add_test(tests, a_name_past_the_limit_is_refused);
}
