/** A channel is one byte, and 0 is not used. */
export const MAX_CHANNELS = 255;

export const MAX_TCP_CONNECTIONS = 512;

/** The standard's wait for a client's heartbeat, in milliseconds. */
export const HEARTBEAT_TIMEOUT = 120_000;

export const MAX_APDU_LENGTH = 254;
