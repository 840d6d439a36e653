import type { KnxError } from '../common/errors';
import type { ApduArrival, Arrival, LinkState, Port, PortNotice } from '../core/port';
import { formatDestination, formatIndividualAddress } from '../frames/address';
import type { ConnectionState } from './events';
import { toDatagram } from './knx-datagram';
import type { KnxMembers } from './knx-members';
import { toTelegram, type Naming } from './telegram';
import type { TelegramStream } from './telegram-stream';

/** The names that the state machine of `knx` has for the states of a link. */
export const KNX_STATES: Record<LinkState, ConnectionState> = {
  closed: 'uninitialized',
  connecting: 'connecting',
  up: 'idle',
  closing: 'disconnecting',
};

/** Turns what a port tells into the events of a connection, in the order and under the rules of `knx`. */
export function emitKnxEvents(
  port: Port,
  naming: Naming,
  emitter: KnxMembers,
  streams: ReadonlySet<TelegramStream>,
): void {
  function emitError(error: KnxError): void {
    emitter.fire('error', error.details?.heartbeat ?? error.message, error);
  }

  function changed({ from, to, cause }: Extract<PortNotice, { kind: 'state' }>): void {
    const announce = (): void => {
      const [fromState, toState] = [KNX_STATES[from], KNX_STATES[to]];
      const transition = { fromState, toState, action: cause, namespace: 'knxnet' };
      emitter.fire('transition', transition);
      emitter.fire('transitioned', transition);
    };
    if (from !== 'closed') return announce();
    // This may be the constructor, whose caller cannot refer to the connection yet.
    queueMicrotask(() => {
      if (port.closed) return;
      announce();
      emitter.fire('disconnected');
    });
  }

  function down({ error, wasUp, inFlight, closing }: Extract<PortNotice, { kind: 'down' }>): void {
    if (error.details?.unacknowledged && inFlight) emitter.fire('tunnelreqfailed', toDatagram(inFlight));
    // Programs for `knx` may give up at an error, and it has none for a hang-up.
    if (!wasUp || error.code !== 'LINK_LOST' || error.details?.heartbeat !== undefined) emitError(error);
    // A refusal is the one kind of failed attempt that carries the gateway's status.
    if (!closing && !port.closed && (wasUp || error.details?.status)) emitter.fire('disconnected', error);
  }

  function told(notice: PortNotice): void {
    switch (notice.kind) {
      case 'state':
        return changed(notice);
      case 'up':
        if (!notice.closing) emitter.fire('connected');
        return;
      case 'down':
        return down(notice);
      case 'bus':
        if (notice.connected !== null) emitter.fire('busConnected', notice.connected);
        return;
      case 'routerLost':
        return emitter.fire('lostMessages', { router: notice.router, count: notice.count });
      case 'problem':
        return emitError(notice.error);
      case 'closed':
        if (notice.wasOpen) emitter.fire('disconnected');
    }
  }

  function arrived(arrival: Arrival): void {
    if (!emitter.framesHeard && streams.size === 0) return;
    const { frame, apdu, local, result } = arrival;
    if (result === 'confirmed' && emitter.isHeard('confirmed')) emitter.fire('confirmed', toDatagram(frame));
    if (!apdu || (local && !emitter.echoesOwnTelegrams)) return;
    const { service, data } = apdu;
    const src = formatIndividualAddress(frame.source);
    const dest = formatDestination(frame);
    const byAddress = emitter.heardByAddress;
    const wanted =
      streams.size > 0 || emitter.isHeard('telegram') || (byAddress && emitter.isHeard(`telegram_${dest}`));
    const telegram = wanted ? toTelegram(arrival as ApduArrival, naming) : undefined;

    if (byAddress) {
      emitter.fire(`event_${dest}`, service, src, data);
      emitter.fire(`${service}_${dest}`, src, data);
    }
    emitter.fire(service, src, dest, data);
    emitter.fire('event', service, src, dest, data);
    if (!telegram) return;
    if (byAddress) emitter.fire(`telegram_${dest}`, telegram);
    emitter.fire('telegram', telegram);
    for (const stream of streams) stream.push(telegram);
  }

  port.watch(told);
  port.subscribeAll(arrived);
}
