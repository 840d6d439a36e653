/** The most that any one queue holds: for the bus, a tunnel, the multicast group, or frames being delayed. */
export const MAX_QUEUED = 65_536;

/** The longest `delay`, `busDelay` or downtime, in milliseconds. */
export const MAX_WAIT = 3_600_000;
