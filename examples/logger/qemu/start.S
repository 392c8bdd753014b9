/* The little that C cannot say. newlib's _start does the rest, through semihosting. */
	.syntax unified
	.thumb

	.section .vectors, "a"
	.global vectors
vectors:
	.word 0x20010000	/* a stack, until _start asks QEMU for a better one */
	.word _start
	.word abort		/* NMI */
	.word abort		/* every fault */

/* void call_on_stack(void (*function)(void *), void *argument, void *top) */
	.text
	.global call_on_stack
	.thumb_func
call_on_stack:
	push {r4, lr}
	mov r4, sp
	mov sp, r2
	mov r2, r0
	mov r0, r1
	blx r2
	mov sp, r4
	pop {r4, pc}
