import { Listeners } from '../common/emitter';
import { messageOf } from '../common/errors';
import { printable } from '../common/text';
import { HexabusError } from './errors';

/** Ends a handler's calls. Cancelling twice is harmless. */
export interface Subscription {
  /** Stops the calls. */
  cancel(): void;
}

/** The last resort for a failure that nobody handles. */
export function warn(error: HexabusError): void {
  process.emitWarning(printable(error.message), 'HexabusWarning');
}

/** Handlers whose failures go to `onFailure` as `HANDLER_FAILED`. */
export class Handlers<Args extends unknown[]> extends Listeners<Args> {
  constructor(onFailure: (error: HexabusError) => void) {
    super((cause) =>
      onFailure(new HexabusError('HANDLER_FAILED', `a handler failed: ${messageOf(cause)}`, { cause })),
    );
  }

  subscribe(handler: (...args: Args) => unknown): Subscription {
    return { cancel: this.add(handler) };
  }
}
