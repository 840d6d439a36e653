import { Deadline } from '../common/deadline';
import { lData, type LData } from '../frames/cemi';
import { decodeManagement, encodeManagement } from '../frames/management';
import { uint16 } from '../frames/read';
import { decodeTpci, encodeTpdu } from '../frames/tpci';
import { TransportConnection } from '../link/transport-connection';
import type { Sender } from '../server/contracts';
import { MASK_VERSION } from '../server/description';
import type { ClientFrame } from './fair-queue';

/** A caller that asks nothing for so many milliseconds only waits for a T_Disconnect, as a scan does. */
const FIRST_REQUEST = 300;
/** Milliseconds between T_ACK and response. Clients are written for a bus, on which the two never come at once. */
const RESPONSE_DELAY = 50;
const MAX_CALLS = 256;

export const T_DISCONNECT = encodeTpdu({ kind: 'T_Disconnect' });
const DESCRIPTOR = encodeManagement({
  service: 'DeviceDescriptor_Response',
  type: 0,
  data: Buffer.from(uint16(MASK_VERSION)),
});

export function isConnect({ tpdu }: LData): boolean {
  return decodeTpci(tpdu)?.kind === 'T_Connect';
}

function reply({ frame, sender }: ClientFrame, tpdu: Buffer): void {
  const route = { group: false, source: frame.destination, destination: frame.source };
  sender.indicate(lData({ code: 'L_Data.ind', priority: 'system', tpdu, ...route }));
}

/** Answers a T_Connect as a busy device would. Silence would mean that its address is free. */
export function refuseConnection(item: ClientFrame): void {
  if (isConnect(item.frame)) reply(item, T_DISCONNECT);
}

/**
 * Answers clients that connect to an address which the gateway holds, so that they find it taken. It gives the device
 * descriptor, and disconnects at any other request. Refusing at once is not enough: xknx can miss that T_Disconnect.
 */
export class ReservedAddresses {
  /** By the two addresses. Clients may share a source, so the sender is kept too. */
  readonly #calls = new Map<number, { sender: Sender; connection: TransportConnection }>();

  /** Takes a connection-oriented frame to such an address. */
  receive(item: ClientFrame): void {
    const { frame, sender } = item;
    const key = frame.source * 0x10000 + frame.destination;
    const call = this.#calls.get(key);
    const own = call?.sender === sender ? call.connection : undefined;
    if (!isConnect(frame)) {
      // A request that comes after we have disconnected must not meet silence either.
      if (!own && decodeTpci(frame.tpdu)?.kind === 'T_Data_Connected') reply(item, T_DISCONNECT);
      return own?.receive(frame.tpdu);
    }
    own?.abandon();
    if (this.#calls.has(key) || this.#calls.size >= MAX_CALLS) return refuseConnection(item);

    const timer = new Deadline();
    const connection: TransportConnection = new TransportConnection({
      send: async (tpdu) => reply(item, tpdu),
      deliver: (tpdu) => {
        const request = decodeManagement(tpdu);
        if (request?.service === 'DeviceDescriptor_Read' && request.type === 0)
          timer.start(RESPONSE_DELAY, () => void connection.send(DESCRIPTOR));
        else connection.close();
      },
      ended: () => {
        timer.cancel();
        this.#calls.delete(key);
      },
    });
    timer.start(FIRST_REQUEST, () => connection.close());
    this.#calls.set(key, { sender, connection });
  }

  /** Ends the connections of one sender, or all. */
  release(of?: Sender): void {
    for (const { sender, connection } of this.#calls.values()) if (!of || sender === of) connection.abandon();
  }
}
