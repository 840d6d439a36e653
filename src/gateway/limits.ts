/** How many telegrams of one client may wait for the bus. The same holds for all departed clients together. */
export const MAX_WAITING = 1000;

/** From this many waiting telegrams on, their sender is slowed down. */
export const BUSY_FROM = 10;

/**
 * How long a client's next telegram may wait to leave, in milliseconds. Clients wait 3 s for a confirmation, so a
 * negative one is still in time, and nothing moves in the house long after its sender gave up.
 */
export const LONGEST_WAIT = 2500;

/** How many telegrams may wait for one client, or for the multicast group. */
export const MAX_UNREAD = 4096;

/** Some clients open a device management connection with each tunnel, and must not lock ETS out. */
export const MAX_MANAGEMENT_CONNECTIONS = 16;

/** How many entries the tables of conversations and of recent telegrams each hold. */
export const MAX_REMEMBERED = 4096;
