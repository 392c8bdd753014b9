/* Makes the example's program as large as a real one. */
	.section .rodata
	.global table, table_end
	.balign 4
table:
	.set word, 0
	.rept 48000
	.word word
	.set word, (word + 0x9e3779b1) & 0xffffffff
	.endr
table_end:
