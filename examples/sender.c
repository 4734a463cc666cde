/* Sends frames to a ledchain board from a microcontroller or a Raspberry Pi. C99, no allocation.
 *
 * Name `rx` in the display file's [pins], and wire your UART's TX to it (3.3 V, 8N1, the file's
 * baud). Then fill in a `struct ledchain`, and call ledchain_send_with_gap() for each frame. This
 * file speaks version 1 of docs/inside/protocol.md and reads no replies. The board ignores a
 * damaged frame, so send a still picture again now and then. Layout, gamma and the current budget
 * are up to you.
 *
 * THE GAP. The `memory` line of `ledchain info` says whether the board holds 3 frames or 2. With 3,
 * frames may follow one another at once, and the gap is 0. With 2, a new frame has no room until
 * the one before it is on show, which takes up to one refresh cycle. The sender fills that time
 * with 0x00 bytes, which the board ignores. A byte lasts 10 bits, and a UART may run 2% fast, so
 *
 *     gap = 1.02 * baud / 10 / refresh_hz, rounded up      (3,060 at 3 MBd and 100 Hz)
 *
 * ledchain_send() chooses a gap for you, which is safe on the usual boards but may be far longer.
 *
 * With -DLEDCHAIN_DEMO this file is a program that writes one frame, a ramp, to standard output.
 * Its arguments are the lanes, the LEDs on each lane, the bits, and optionally the gap:
 *
 *     cc -DLEDCHAIN_DEMO -o sender examples/sender.c
 *     stty -F /dev/serial0 3000000 raw -echo cs8 -parenb -cstopb -crtscts clocal
 *     ./sender 1 256 12 > /dev/serial0
 *
 * `raw` alone leaves echo on. The port would then send each of the board's replies back to it, in
 * the middle of the next frame.
 */

#include <stdint.h>

/* Gaps for a sender that was not given one. Each lasts a refresh cycle at 50 Hz or more. */
#define GAP_AT_3_MBD 6120ul   /* the default baud */
#define GAP_AT_12_MBD 24480ul /* the highest baud */

struct ledchain {
    unsigned lanes;
    unsigned long leds; /* on each lane: chips x outputs x scan */
    unsigned bits;      /* the file's depth; 10 for the SCT2007, 8 for the SCT2518 */
    uint16_t (*level)(unsigned lane, unsigned long led);
    void (*write_byte)(uint8_t byte);
};

struct packet {
    const struct ledchain *display;
    uint32_t crc;
    uint8_t length; /* COBS sends a run of non-zero bytes after its length, so the run waits here */
    uint8_t run[254];
};

static void end_run(struct packet *p)
{
    p->display->write_byte((uint8_t)(p->length + 1));
    for (unsigned i = 0; i < p->length; i++)
        p->display->write_byte(p->run[i]);
    p->length = 0;
}

/* Adds one byte to the CRC-32 and to the COBS encoding. */
static void put(struct packet *p, uint8_t byte)
{
    p->crc ^= byte;
    for (int i = 0; i < 8; i++)
        p->crc = p->crc >> 1 ^ (p->crc & 1 ? 0xEDB88320 : 0);
    if (byte)
        p->run[p->length++] = byte;
    if (!byte || p->length == sizeof p->run)
        end_run(p);
}

/* Sends one frame, and then `gap` bytes of 0x00. */
void ledchain_send_with_gap(const struct ledchain *display, unsigned long gap)
{
    struct packet p = {display, 0xFFFFFFFF, 0, {0}};
    unsigned byte = 0, filled = 0;

    display->write_byte(0);
    display->write_byte(0);
    put(&p, 0x80); /* a frame, with tag 0 */
    for (unsigned plane = 0; plane < display->bits; plane++)
        for (unsigned long led = 0; led < display->leds; led++)
            for (unsigned lane = 0; lane < display->lanes; lane++) {
                byte |= (display->level(lane, led) >> plane & 1u) << filled;
                if (++filled == 8) {
                    put(&p, (uint8_t)byte);
                    byte = filled = 0;
                }
            }
    if (filled)
        put(&p, (uint8_t)byte);

    uint32_t crc = ~p.crc;
    for (int i = 0; i < 4; i++)
        put(&p, (uint8_t)(crc >> 8 * i));
    end_run(&p);
    display->write_byte(0);
    while (gap--)
        display->write_byte(0);
}

/* Whether the 65,536 memory words of an iCE40 UP5K hold three frames. A word holds one bit of every
 * lane, for a power of two of LEDs. */
static int three_frames_fit(const struct ledchain *display)
{
    unsigned long leds_per_word = 16;
    while (leds_per_word * display->lanes > 16)
        leds_per_word /= 2;
    return display->leds * display->bits <= 65536ul / 3 * leds_per_word;
}

/* Sends one frame, with a gap that suits an iCEBreaker or an iCESugar that refreshes at 50 Hz or
 * more, at any baud. Give the gap yourself for a board with less memory, for a slower refresh, or
 * to get the most frames a second. */
void ledchain_send(const struct ledchain *display)
{
    ledchain_send_with_gap(display, three_frames_fit(display) ? 0 : GAP_AT_12_MBD);
}

#ifdef LEDCHAIN_DEMO
#include <stdio.h>
#include <stdlib.h>

#define MAX_GAP 1224000l /* for 1 Hz, the slowest refresh, at 12 MBd */

static struct ledchain demo;

/* From dark at the first LED of lane 0 to full at the last LED of the last lane. */
static uint16_t ramp(unsigned lane, unsigned long led)
{
    uint64_t place = lane * demo.leds + led, full = (1ul << demo.bits) - 1;
    return (uint16_t)((place + 1) * full / (demo.lanes * demo.leds));
}

static void to_stdout(uint8_t byte) { putchar(byte); }

static int usage(void)
{
    fputs("usage: sender LANES LEDS_ON_A_LANE BITS [GAP_IN_BYTES] > PORT\n", stderr);
    return 2;
}

int main(int argc, char **argv)
{
    if (argc != 4 && argc != 5)
        return usage();
    char *rest = "";
    long lanes = atol(argv[1]), leds = atol(argv[2]), bits = atol(argv[3]);
    long gap = argc == 5 ? strtol(argv[4], &rest, 10) : 0;
    if (lanes < 1 || lanes > 16 || leds < 1 || leds > 65536 || bits < 1 || bits > 16)
        return usage();
    if (gap < 0 || gap > MAX_GAP || *rest || rest == argv[4])
        return usage();
    demo = (struct ledchain){(unsigned)lanes, (unsigned long)leds, (unsigned)bits, ramp, to_stdout};
    /* On a board with little memory even a small frame needs a gap. A program that sends a single
     * frame is in no hurry, so it leaves a gap unless it is told otherwise. */
    if (argc == 4)
        gap = three_frames_fit(&demo) ? GAP_AT_3_MBD : GAP_AT_12_MBD;
    ledchain_send_with_gap(&demo, (unsigned long)gap);
    return fflush(stdout) ? 1 : 0;
}
#endif
