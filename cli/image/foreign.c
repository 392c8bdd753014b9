#include "cli/image/foreign.h"

#include <regex.h>
#include <stdbool.h>
#include <string.h>
#include <sys/param.h>

#include "wear/header.h"

#define SAMPLE_SIZE 4096U
#define CONTROLS "\2\3\a\b\t\n\v\f\r\x1a\x1b"

#define AT(offset, bytes) offset, bytes, sizeof(bytes) - 1

struct signature {
	size_t offset;
	const char *bytes;
	size_t size;
	const char *what, *advice;
};

/* Each is long enough not to turn up by chance, in however many pages. */
static const struct signature filesystems[] = {
	{AT(8, "littlefs"), "a littlefs filesystem", NULL},
	{AT(40, "littlefs"), "a littlefs filesystem", NULL}, /* version 1 */
	{AT(54, "FAT12   "), "a FAT filesystem", NULL},
	{AT(54, "FAT16   "), "a FAT filesystem", NULL},
	{AT(54, "FAT     "), "a FAT filesystem", NULL},
	{AT(82, "FAT32   "), "a FAT filesystem", NULL},
	{AT(3, "EXFAT   "), "an exFAT filesystem", NULL},
	{AT(3, "NTFS    "), "an NTFS filesystem", NULL},
	/* A clean marker, a directory entry and an inode, in each byte order. */
	{AT(0, "\x85\x19\x03\x20"), "a JFFS2 filesystem", NULL},
	{AT(0, "\x85\x19\x01\xe0"), "a JFFS2 filesystem", NULL},
	{AT(0, "\x85\x19\x02\xe0"), "a JFFS2 filesystem", NULL},
	{AT(0, "\x19\x85\x20\x03"), "a JFFS2 filesystem", NULL},
	{AT(0, "\x19\x85\xe0\x01"), "a JFFS2 filesystem", NULL},
	{AT(0, "\x19\x85\xe0\x02"), "a JFFS2 filesystem", NULL},
	{AT(0, "UBI#\x01"), "a UBI image", NULL},
	{AT(0, "hsqs"), "a SquashFS filesystem", NULL},
	{AT(16, "Compressed ROMFS"), "a cramfs filesystem", NULL},
	{AT(0, "-rom1fs-"), "a romfs filesystem", NULL},
	{0},
};

/* These count only at the start of a file. */
static const struct signature files[] = {
	{AT(0, "\x1f\x8b\x08"), "compressed with gzip", "unpack it with gunzip"},
	{AT(0, "\xfd\x37zXZ"), "compressed with xz", "unpack it with unxz"},
	{AT(0, "\x5d\0\0"), "compressed with lzma", "unpack it with unlzma"},
	{AT(0, "\x28\xb5\x2f\xfd"), "compressed with zstd", "unpack it with unzstd"},
	{AT(0, "BZh"), "compressed with bzip2", "unpack it with bunzip2"},
	{AT(0, "\x04\x22\x4d\x18"), "compressed with lz4", "unpack it with unlz4"},
	{AT(0, "LZIP"), "compressed with lzip", "unpack it with 'lzip -d'"},
	{AT(0, "\x89LZO"), "compressed with lzop", "unpack it with 'lzop -d'"},
	{AT(0, "\x1f\x9d\x90"), "compressed with compress", "unpack it with uncompress"},
	{AT(0, "PK\x03\x04"), "a zip archive", "unpack it with unzip"},
	{AT(0, "7z\xbc\xaf\x27\x1c"), "a 7-Zip archive", "unpack it with '7z x'"},
	{AT(0, "Rar!\x1a\x07"), "a RAR archive", "unpack it with 'unrar x'"},
	{AT(257, "ustar"), "a tar archive", "unpack it with 'tar -xf'"},
	{AT(0, "07070"), "a cpio archive", "unpack it with 'cpio -i'"},
	{AT(0, "\177ELF"), "an ELF file", "convert it with 'objcopy -O ihex'"},
	{AT(0, "UF2\nWQ]\x9e"), "a UF2 file", "convert it to raw bytes with uf2conv"},
	{AT(0, "\0\t\x0f\xf0\x0f\xf0\x0f\xf0\x0f\xf0\0\0\1"), "a Xilinx .bit file",
	 "convert it to raw bytes with promgen or write_cfgmem"},
	{AT(0, "DfuSe"), "a DfuSe file", "convert it to raw bytes with dfuse-pack"},
	{AT(0, "\x31\x18\x10\x06"), "a UBIFS filesystem", NULL},
	{AT(0, "XFSB"), "an XFS filesystem", NULL},
	{AT(1024, "\xe2\xe1\xf5\xe0"), "an EROFS filesystem", NULL},
	{AT(1024, "\x10\x20\xf5\xf2"), "an F2FS filesystem", NULL},
	{AT(32769, "CD001"), "an ISO 9660 filesystem", NULL},
	{AT(65600, "_BHRfS_M"), "a Btrfs filesystem", NULL},
	{AT(1080, "\x53\xef"), "an ext2, ext3 or ext4 filesystem", NULL},
	{AT(510, "\x55\xaa"), "a partition table", NULL},
	{0},
};

#define HEX "[[:xdigit:]]"
#define BASE64 "[[:alnum:]+/]"
#define ADDRESS "^" HEX "{4,16}:"
#define GET_THE_BYTES "get the raw bytes that it was made from"

/* Unlike xxd -r, it takes no notice of the addresses, which in a boot loader are those of RAM. */
#define UNDUMP                                                                                     \
	"convert it with \"sed -nE 's/^[0-9a-f]+: (([0-9a-f]+ )+).*/\\1/Ip' FILE | xxd -r -p "     \
	">IMAGE\""
#define UNSWAP                                                                                     \
	UNDUMP ", and then, if its words are little-endian, as from 'md' on most boards, with "    \
	       "\"objcopy -I binary IMAGE --reverse-bytes="

/* The first pattern that some line of a file's beginning matches. The last matches any. */
static const struct text_format {
	enum foreign_kind kind;
	const char *pattern, *what, *advice;
} text_formats[] = {
	{FOREIGN_PACKED, "^version https://git-lfs", "a Git LFS pointer",
	 "fetch the file with 'git lfs pull'"},
	{FOREIGN_PACKED, "<(!doctype )?html", "a web page", "download the file itself"},
	{FOREIGN_TEXT, "^-----BEGIN ", "a key or a certificate", "name an image"},
	{FOREIGN_LISTING, "^@" HEX "+[ \n]+" HEX "{2}", "Verilog hex", FOREIGN_VERILOG},
	{FOREIGN_LISTING, "^[/%]" HEX "{16}", "Tektronix hex", "convert it with srec_cat"},
	{FOREIGN_LISTING, "^begin [0-7]{3} ", "uuencoded text", "decode it with uudecode"},
	{FOREIGN_LISTING, "^0{7,8}:( " HEX "{4}){8}  .{16}$", "a hex dump",
	 "convert it with \"xxd -r FILE >IMAGE\""},
	{FOREIGN_LISTING, ADDRESS "( " HEX "{2}){2} ", "a hex dump", UNDUMP},
	{FOREIGN_LISTING, ADDRESS " " HEX "{4} ", "a hex dump", UNSWAP "2\""},
	{FOREIGN_LISTING, ADDRESS " " HEX "{8} ", "a hex dump", UNSWAP "4\""},
	{FOREIGN_LISTING, ADDRESS " " HEX "{16} ", "a hex dump", UNSWAP "8\""},
	{FOREIGN_LISTING, "^" HEX "{4,16}( +" HEX "{2}){8}", "a hex dump",
	 "unless a '*' stands for lines that are left out, convert it with "
	 "\"cut -s -d ' ' -f 2- FILE | cut -d '|' -f 1 | xxd -r -p >IMAGE\""},
	{FOREIGN_LISTING, "^" HEX "{7,8}( +" HEX "{4,8}){4}", "a hex dump", GET_THE_BYTES},
	{FOREIGN_LISTING, "(0x" HEX "{2}, *){4}", "an array in C", GET_THE_BYTES},
	{FOREIGN_LISTING,
	 "^(memory_initialization_radix|address_radix|#AddrRadix) ?=|^(DATA| +DB +)( ?[0-9]+,){8}",
	 "a listing of a memory", GET_THE_BYTES},
	{FOREIGN_LISTING, "^" BASE64 "{30,}[g-z+/]" BASE64 "{30,}$", "Base64 text",
	 "decode it with 'base64 -d -i'"},
	{FOREIGN_LISTING, "^(" HEX "{2} ?){16,}$|^(" HEX "{2,8}\n+){8}" HEX "*[a-f]" HEX "*$",
	 "plain hexadecimal text", "convert it with \"xxd -r -p FILE >IMAGE\""},
	{FOREIGN_TEXT, "", "text", "an image is raw bytes, Intel HEX, S-records or TI-TXT"},
};

static const struct signature *find(const struct signature *table, const uint8_t *bytes,
				    size_t size)
{
	for (; table->size; table++)
		if (table->offset + table->size <= size &&
		    bytes[table->offset] == (uint8_t)*table->bytes &&
		    !memcmp(bytes + table->offset, table->bytes, table->size))
			return table;
	return NULL;
}

static bool matches(const char *pattern, const char *text)
{
	regex_t regex;

	if (regcomp(&regex, pattern, REG_EXTENDED | REG_NEWLINE | REG_ICASE | REG_NOSUB))
		return false;

	bool found = !regexec(&regex, text, 0, NULL, 0);

	regfree(&regex);
	return found;
}

static struct foreign name_text(const uint8_t *bytes, size_t size)
{
	const struct text_format *format = text_formats;
	char sample[SAMPLE_SIZE + 1] = "";

	/* A terminal's log, or a file from DOS, has some other control characters. */
	for (size_t i = 0; i < size; i++)
		if (bytes[i] == 0xff ||
		    (bytes[i] < ' ' && !memchr(CONTROLS, bytes[i], strlen(CONTROLS))))
			return (struct foreign){0};
	for (size_t i = 0; i < MIN(size, SAMPLE_SIZE); i++)
		sample[i] = (char)(bytes[i] == '\r' ? '\n' : bytes[i]);
	while (*format->pattern && !matches(format->pattern, sample))
		format++;
	return (struct foreign){format->what, format->advice, format->kind};
}

struct foreign foreign_file(const uint8_t *bytes, size_t size)
{
	const struct signature *signature = find(filesystems, bytes, size);

	/* After the header of a volume come its files, which may hold any of these. */
	if (size >= HEADER_SEQUENCE_AT && bytes_load(bytes + PAGE_HEAD_SIZE, 4) == HEADER_MAGIC)
		return (struct foreign){0};
	if (!signature)
		signature = find(files, bytes, size);
	if (signature)
		return (struct foreign){signature->what, signature->advice, FOREIGN_PACKED};
	return size ? name_text(bytes, size) : (struct foreign){0};
}

const char *foreign_filesystem(const uint8_t *bytes, size_t size)
{
	/* Every page size is a multiple of one of these. */
	static const size_t steps[] = {256, 264};
	struct foreign start = foreign_file(bytes, size);

	if (start.what && !start.advice)
		return start.what;
	for (size_t i = 0; i < sizeof(steps) / sizeof(*steps); i++) {
		for (size_t at = 0; at < size; at += steps[i]) {
			const struct signature *signature =
				find(filesystems, bytes + at, size - at);

			if (signature)
				return signature->what;
		}
	}
	return NULL;
}
