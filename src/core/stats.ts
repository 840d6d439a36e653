import type { DropReason } from '../link/contracts';

/** Counters since the connection was made. */
export interface ConnectionStats {
  /** Telegrams that were confirmed, acknowledged or sent by routing. */
  sent: number;
  received: number;
  /** Requests that were sent again for want of an acknowledgement. */
  repeated: number;
  /** Telegrams that were refused, expired or otherwise not delivered. */
  failed: number;
  /** Input from the network that was skipped; `droppedBy` says why. */
  dropped: number;
  droppedBy: Partial<Record<DropReason, number>>;
  /** Telegrams that routers report to have discarded. */
  lostByRouters: number;
  reconnects: number;
  /** Telegrams that wait or are in flight now. */
  queued: number;
}

export type Counters = Omit<ConnectionStats, 'queued'>;

export function newCounters(): Counters {
  return {
    sent: 0,
    received: 0,
    repeated: 0,
    failed: 0,
    dropped: 0,
    droppedBy: {},
    lostByRouters: 0,
    reconnects: 0,
  };
}

export function countDrop(counters: Counters, reason: DropReason): void {
  counters.dropped++;
  counters.droppedBy[reason] = (counters.droppedBy[reason] ?? 0) + 1;
}
