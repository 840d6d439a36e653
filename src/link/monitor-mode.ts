// What every kind of link does as a bus monitor.
import { KnxError } from '../common/errors';
import { decodeBusmon, type Busmon } from '../frames/busmon';
import { MESSAGE_CODE } from '../frames/cemi';
import { decodeTp1 } from '../frames/tp1';
import type { LinkListener, Outcome } from './contracts';
import { drop } from './l-data';

const told = new WeakSet<LinkListener>();

/**
 * Reports an L_Busmon.ind. An intact data frame in it is an indication too, and that comes first, so that what
 * Data Secure makes of it is known when the notice is told.
 */
export function reportMonitored(cemi: Buffer, listener: LinkListener): void {
  let message: Busmon | undefined;
  try {
    message = decodeBusmon(cemi);
  } catch {
    return drop(listener, 'malformed');
  }
  if (!message) {
    // A gateway that ignores the layer would otherwise look like a silent bus.
    if (cemi[0] === MESSAGE_CODE['L_Data.ind'] && !told.has(listener)) {
      told.add(listener);
      const error = new KnxError(
        'CONNECTION_REFUSED',
        'the interface sends ordinary telegrams: it offers no bus monitor',
      );
      listener.notice({ kind: 'problem', error });
    }
    return drop(listener, 'unexpected');
  }
  const wire = decodeTp1(message.raw);
  const faulty = message.frameError || message.bitError || message.parityError;
  if (wire.kind === 'data' && !faulty) listener.indication(wire.frame, false);
  listener.notice({ kind: 'monitored', cemi });
}

/** The outcome of every frame that a bus monitor is asked to send. */
export function cannotSend(): Outcome {
  return { kind: 'failed', error: new KnxError('READ_ONLY', 'a bus monitor only listens: nothing was sent') };
}
