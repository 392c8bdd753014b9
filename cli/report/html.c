#include "cli/report/html.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/image/sight.h"
#include "cli/image/unwrap.h"
#include "cli/input.h"
#include "cli/message.h"
#include "cli/text.h"
#include "flashio/image.h"

static const char style[] =
	":root{color-scheme:light dark;--back:#f6f6f4;--card:#fff;--text:#1c1e21;--dim:#62676f;"
	"--line:#e0e0dc;--good:#14795c;--bad:#c9252d;"
	"--series0:#c2570c;--series1:#7c4dcc;--series2:#14795c}\n"
	"@media(prefers-color-scheme:dark){:root{--back:#141518;--card:#1e2024;--text:#e8e8e6;"
	"--dim:#9ba0a8;--line:#34373d;--good:#4cc79c;--bad:#ff6b6b;"
	"--series0:#f59e4b;--series1:#b494f5;--series2:#4cc79c}}\n"
	"*{box-sizing:border-box}\n"
	"body{margin:0 auto;padding:24px 16px;max-width:1120px;background:var(--back);"
	"color:var(--text);font:15px/1.5 system-ui,sans-serif;font-variant-numeric:tabular-nums}\n"
	"h1{margin:0;font-size:1.7em;line-height:1.25;overflow-wrap:anywhere}\n"
	"h2{margin:32px 0 0;font-size:1.2em}h3{margin:0 0 8px;font-size:1em}\n"
	"p{margin:4px 0 12px;max-width:80ch;color:var(--dim);overflow-wrap:anywhere}\n"
	"small{display:block;color:var(--dim);font-weight:400}\n"
	".good{color:var(--good)}.bad{color:var(--bad);font-weight:600}\n"
	".cards{display:grid;gap:12px;margin:12px 0;"
	"grid-template-columns:repeat(auto-fit,minmax(min(100%,var(--least,250px)),1fr))}\n"
	".card{padding:14px;background:var(--card);border:1px solid var(--line);"
	"border-radius:10px;overflow-x:auto}\n"
	".card b{display:block;font-size:1.5em}\n"
	"table{width:100%;border-collapse:collapse}\n"
	"th,td{padding:5px 8px;text-align:right}tr+tr>*{border-top:1px solid var(--line)}\n"
	"th:first-child,td:first-child{padding-left:0;text-align:left}\n"
	".bar{width:45%;min-width:48px}\n"
	".bar div{height:10px;border-radius:5px;background:var(--line);overflow:hidden}\n"
	".bar i{display:block;height:100%;background:currentColor}\n"
	".map{display:grid;gap:1px;margin:4px 0 10px;"
	"grid-template-columns:repeat(var(--columns),minmax(0,1fr))}\n"
	".map i{min-height:14px;border-radius:2px;background:var(--line)}\n"
	".numbered{gap:2px;margin:0}\n"
	".numbered i{padding:6px 0;font-size:.8em;font-style:normal;text-align:center}\n"
	".legend{white-space:nowrap}\n"
	".legend i{display:inline-block;width:12px;height:12px;vertical-align:-1px}\n"
	"i.over{background:repeating-linear-gradient(135deg,#d92630 0 3px,#a8141d 3px 5px)}\n"
	"svg{display:block;width:100%}svg text{fill:var(--dim);font-size:12px}\n"
	"@media(max-width:600px){body{font-size:14px}th,td{padding:5px 4px}.card{padding:10px}"
	"table{font-size:.9em}.bar{width:25%}.numbered{--columns:8!important}}\n"
	"@media(max-width:420px){.bar{display:none}}\n";

void html_text(FILE *page, const char *text)
{
	for (const char *c = TEXT_SAFE(text); *c; c++) {
		if (strchr("<>&\"'", *c))
			fprintf(page, "&#%d;", *c);
		else
			fputc(*c, page);
	}
}

/* `--html flash.img` is an easy slip, and would cost the volume. */
static bool holds_volume(const char *path)
{
	struct stat file;

	if (stat(path, &file) || !S_ISREG(file.st_mode) || (size_t)file.st_size > IMAGE_SIZE_MAX)
		return false;

	size_t size = (size_t)file.st_size;
	int fd = open(path, O_RDONLY | O_CLOEXEC);

	if (fd < 0)
		return false;

	void *array = mmap(NULL, size, PROT_READ, MAP_PRIVATE, fd, 0);

	close(fd);
	if (array == MAP_FAILED)
		return false;

	bool found = dump_looks_wrapped(array, size) ||
		     sight_layout(&(struct layout){.bytes = array, .size = size});

	munmap(array, size);
	return found;
}

FILE *html_open(const char *path, const char *title, unsigned refresh)
{
	if (input_is_standard(path)) {
		message_error("standard output has the report; give --html the name of a file");
		return NULL;
	}
	if (holds_volume(path)) {
		message_error(
			"%s holds a dffs volume or a dump; give --html another name for the page",
			path);
		return NULL;
	}

	FILE *page = fopen(path, "we");

	if (!page) {
		message_error("cannot write %s: %s", path, strerror(errno));
		return NULL;
	}
	fputs("<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
	      "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n",
	      page);
	if (refresh)
		fprintf(page, "<meta http-equiv=\"refresh\" content=\"%u\">\n", refresh);
	fputs("<title>", page);
	html_text(page, title);
	fprintf(page, "</title>\n<style>\n%s</style>\n</head>\n<body>\n<h1>", style);
	html_text(page, title);
	fputs("</h1>\n", page);
	return page;
}

int html_close(FILE *page, const char *path)
{
	fputs("</body>\n</html>\n", page);

	bool failed = ferror(page);

	if (fclose(page) || failed)
		return message_error("cannot write %s: %s", path, strerror(errno));
	return EXIT_OK;
}
