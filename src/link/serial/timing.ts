/** Every wait of a serial link, in milliseconds. */
export const SERIAL_TIMING = {
  /** For the module's answer to a reset, a question or an FT1.2 frame. */
  answer: 500,
  /** From handing over a telegram to its confirmation, with the repeats on the bus. */
  confirmation: 3000,
  /** A pause that ends an unfinished frame. USB adapters and TCP deliver one frame in several parts. */
  gap: 200,
  /** After a pause this long, a new frame may have begun. USB adapters commonly hold bytes back for 16 ms. */
  silence: 20,
  /** Added to `gap`. After a stall of the process, `serialport` needs a few turns to hand over what came. */
  grace: 50,
  /** Between the questions that show whether the module still lives. */
  probe: 5000,
  /** Between the resets of a module that is silent. */
  silentRetry: 500,
  /** A TCP connection that stays silent for so long may be the broken part, and is made anew. */
  silentTcp: 30_000,
  /** A frame that is marked as a repeat belongs to the one before only within this time. */
  repeat: 1000,
} as const;
