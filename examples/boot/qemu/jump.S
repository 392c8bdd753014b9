/* void jump_to(const void *vectors): starts a program as a reset of a Cortex-M would. */
	.syntax unified
	.thumb
	.text
	.global jump_to
	.thumb_func
jump_to:
	ldr r1, =0xe000ed08	/* VTOR */
	str r0, [r1]
	ldm r0, {r1, r2}
	msr msp, r1
	dsb
	isb
	bx r2
