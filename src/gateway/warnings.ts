import { KnxError, type KnxErrorCode } from '../common/errors';
import { formatDestination, formatIndividualAddress } from '../frames/address';
import type { ClientFrame } from './fair-queue';

/** A flood must not become a flood of messages. In milliseconds. */
const QUIET_TIME = 60_000;

/** Tells the user of each kind of trouble, at most once a minute. */
export class Warnings {
  readonly #tell: (warning: KnxError) => void;
  /** By kind. The kinds are written in the source, so the table stays small. */
  readonly #toldAt = new Map<string, number>();

  constructor(tell: (warning: KnxError) => void) {
    this.#tell = tell;
  }

  /** Without `again`, that kind is told only once: it is a caution, and may be no trouble at all. */
  warn(code: KnxErrorCode, message: string, kind: string = code, again = true): void {
    const now = performance.now();
    if (now - (this.#toldAt.get(kind) ?? -Infinity) < QUIET_TIME) return;
    this.#toldAt.set(kind, again ? now : Infinity);
    this.#tell(new KnxError(code, message));
  }
}

/** For messages: `a telegram from 15.14.1 (127.0.0.1:50000) to 1/2/3`. */
export function describeFrame({ frame, sender }: ClientFrame): string {
  const client = sender.origin === 'tunnel' ? sender.info.client : 'by routing';
  const destination = formatDestination(frame);
  return `a telegram from ${formatIndividualAddress(frame.source)} (${client}) to ${destination}`;
}
