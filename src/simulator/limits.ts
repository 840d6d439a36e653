/** The most that any one queue holds: for the bus, a tunnel, the multicast group, or frames being delayed. */
export const MAX_QUEUED = 65_536;

/** A channel is one byte, and 0 is not used. */
export const MAX_TUNNELS = 255;

export const MAX_TCP_CONNECTIONS = 512;

/** The longest `delay`, `busDelay` or downtime, in milliseconds. */
export const MAX_WAIT = 3_600_000;

/** The standard's waits, in milliseconds. */
export const ACK_TIMEOUT = 1000;
export const HEARTBEAT_TIMEOUT = 120_000;

export const MAX_APDU_LENGTH = 254;
