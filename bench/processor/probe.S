/* What the meter cannot say in C. */
	.syntax unified
	.thumb
	.text

/* void probe_spin(uint32_t rounds) */
	.global probe_spin
	.thumb_func
probe_spin:
	subs r0, #1
	bne probe_spin
	bx lr

/* The processor has pushed r0 to r3, r12, lr, and then the address that it was at. */
	.global probe_interrupt
	.thumb_func
probe_interrupt:
	ldr r0, [sp, #24]
	b meter_sample
