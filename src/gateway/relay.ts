import type { KnxError, KnxErrorCode } from '../common/errors';
import { wait } from '../common/wait';
import type { Arrival, Port } from '../core/port';
import { formatIndividualAddress } from '../frames/address';
import { isSecureApdu } from '../frames/apdu';
import { lData, type LData } from '../frames/cemi';
import { FEATURE } from '../frames/services';
import { decodeTpci, encodeTpdu } from '../frames/tpci';
import type { Link } from '../link/contracts';
import type { Medium, Sender, Verdict } from '../server/contracts';
import { MAX_APDU_LENGTH } from '../server/limits';
import { Conversations } from './conversations';
import { BUSY_FROM, LONGEST_WAIT, MAX_WAITING } from './limits';
import { Loops, type Side } from './loops';
import { Turns, type Parcel } from './turns';
import type { GatewayStats } from './types';
import { describeParcel, type Warnings } from './warnings';

/** The side of the server that the relay talks to. */
export interface Clients {
  /** The open tunnel with this individual address. */
  tunnelAt(address: number): Sender | undefined;
  /** Tells everyone but its sender of a frame. Without `routing`, the multicast group is left out. */
  indicate(frame: LData, sender: Sender | undefined, routing: boolean): void;
  busChanged(): void;
}

/** What every medium carries. It is assumed where the upstream does not say more. */
const STANDARD_APDU_LENGTH = 15;
/** The gateway's own T_Disconnect. No frame from a client or the bus has this very buffer. */
const OWN_DISCONNECT = encodeTpdu({ kind: 'T_Disconnect' });

/** Carries the frames of many clients through one port, one at a time, and tells each what became of its own. */
export class Relay implements Medium {
  readonly carriesFirst = true;
  connected: boolean;
  maxApduLength = STANDARD_APDU_LENGTH;
  readonly #port: Port;
  readonly #clients: Clients;
  readonly #stats: GatewayStats;
  readonly #warnings: Warnings;
  readonly #conversations = new Conversations();
  readonly #loops = new Loops();
  readonly #turns = new Turns((parcel) =>
    this.#refuse(parcel, 'EXPIRED', `it did not get its turn within ${LONGEST_WAIT} ms`),
  );
  /** Whether the bus knows us by one address. In routing, every client keeps its own. */
  #oneAddress = true;
  #flying: Parcel | undefined;
  #advancing = false;
  #refusingCall = false;
  #closing = false;
  #idle: (() => void) | undefined;

  constructor(port: Port, clients: Clients, stats: GatewayStats, warnings: Warnings) {
    this.#port = port;
    this.#clients = clients;
    this.#stats = stats;
    this.#warnings = warnings;
    this.connected = this.#busWorks;
    if (port.link) this.#learn(port.link);
    port.subscribeAll((arrival) => this.#hear(arrival));
    port.watch((notice) => {
      if (notice.kind === 'up') this.#learn(notice.link);
      if (this.connected === this.#busWorks || this.#closing) return;
      this.connected = !this.connected;
      clients.busChanged();
    });
  }

  get queued(): number {
    return this.#turns.size + (this.#flying ? 1 : 0);
  }

  isBusy(sender: Sender): boolean {
    return this.#turns.lengthOf(sender) >= BUSY_FROM;
  }

  carry(frame: LData, sender: Sender, settle: (verdict: Verdict) => void): void {
    const parcel = { frame, sender, settle };
    const byRouting = sender.origin === 'routing';
    if (this.#isLooped(frame, sender.origin)) {
      // The group has lost nothing: it is the first copy that counts.
      if (!byRouting) this.#finish(parcel, 'failed');
    } else if (byRouting && this.#loops.routingPaused) return;
    else if (this.#closing) this.#refuse(parcel, 'CLOSED', 'the gateway is closing');
    else if (!byRouting && frame.hopCount === 0) this.#refuse(parcel, 'REJECTED', 'its hop count is 0');
    else if (this.queued === 0 && !this.#advancing) this.#dispatch(parcel, LONGEST_WAIT);
    else if (this.#turns.add(parcel)) this.#advance();
    else this.#refuse(parcel, 'QUEUE_FULL', `${MAX_WAITING} telegrams of that client are waiting already`);
  }

  /** A client's tunnel has ended. */
  depart(sender: Sender): void {
    this.#conversations.depart(sender);
    for (const parcel of this.#turns.depart(sender)) {
      this.#refuse(parcel, 'QUEUE_FULL', `${MAX_WAITING} telegrams of departed clients are waiting already`);
    }
  }

  /** Takes nothing more, sends what waits for as long as one frame may wait, and refuses the rest. */
  async close(): Promise<void> {
    this.#closing = true;
    if (this.queued > 0)
      await wait<void>({ timeout: LONGEST_WAIT }, ({ resolve }) => void (this.#idle = resolve));
    for (const parcel of this.#turns.drain()) this.#refuse(parcel, 'CLOSED', 'the gateway is closing');
  }

  get #busWorks(): boolean {
    return this.#port.linkState === 'up' && this.#port.busConnected !== false;
  }

  #learn(link: Link): void {
    this.#oneAddress = link.kind !== 'routing';
    this.maxApduLength = this.#oneAddress ? STANDARD_APDU_LENGTH : MAX_APDU_LENGTH;
    void link.readFeature?.(FEATURE.MAX_APDU_LENGTH).then((value) => {
      if (value?.length === 2) this.maxApduLength = Math.min(MAX_APDU_LENGTH, value.readUInt16BE());
    });
  }

  // A loop, since a parcel may be settled at once and a line is longer than the stack is deep.
  #advance(): void {
    if (this.#advancing) return;
    this.#advancing = true;
    try {
      for (let turn; !this.#flying && (turn = this.#turns.take());) this.#dispatch(turn.parcel, turn.left);
    } finally {
      this.#advancing = false;
    }
    if (!this.#flying) this.#idle?.();
  }

  #dispatch(parcel: Parcel, left: number): void {
    const { frame, sender } = parcel;
    const { group, destination, tpdu, priority, systemBroadcast, extendedFormat } = frame;
    const neighbour = group ? undefined : this.#clients.tunnelAt(destination);
    if (neighbour) {
      this.#finish(parcel, 'confirmed');
      return neighbour.indicate(asIndication(frame));
    }
    // Nothing on the bus answers for the upstream's address, and a client must not take it for free.
    if (this.#callsUs(frame)) {
      this.#finish(parcel, 'confirmed');
      return refuseConnection(parcel);
    }

    // The source is part of what Data Secure authenticates.
    const keepsSource = !this.#oneAddress || isSecureApdu(tpdu);
    const source = keepsSource ? frame.source : this.#port.address;
    if (!this.#conversations.begin(frame, sender, source)) return this.#turnAway(parcel);
    if (this.#oneAddress && source !== this.#port.address) this.#warnOfSource(parcel);

    // The router has already counted the hop of what comes from the group.
    const hopCount = sender.origin === 'routing' ? frame.hopCount : frame.hopCount - 1;
    const fields = { group, destination, tpdu, priority, systemBroadcast, extendedFormat, hopCount };
    this.#flying = parcel;
    // Whether a frame that may have arrived is worth a second try is for its client to decide.
    const options = { resend: false, routine: true, deadline: Math.max(1, Math.ceil(left)) };
    this.#port.send(keepsSource ? { ...fields, source } : fields, options).catch((error: KnxError) => {
      this.#conversations.failed(frame, source);
      this.#failed(parcel, error);
    });
    this.#loops.leaves(frame, sender.origin, source);
  }

  #hear({ frame, local, result }: Arrival): void {
    if (frame.tpdu === OWN_DISCONNECT) return;
    // Here, and not when the promise resolves, so that a confirmation stays ahead of the answer that follows it.
    if (local) return this.#delivered(result === 'acknowledged' ? 'unconfirmed' : 'confirmed');
    if (this.#isLooped(frame, 'upstream')) return;
    this.#stats.received++;
    if (this.#callsUs(frame) && !this.#clients.tunnelAt(frame.destination))
      return this.#refuseCall(frame.source);
    const indication = asIndication(frame);
    const parties = frame.group ? [] : this.#conversations.answered(frame);
    if (parties.length === 0) this.#clients.indicate(indication, undefined, !this.#loops.routingPaused);
    for (const { sender, address } of parties)
      sender.indicate(lData({ ...indication, destination: address }));
  }

  /** Whether a frame asks for a connection to the upstream's own address. */
  #callsUs(frame: LData): boolean {
    return this.#oneAddress && !frame.group && frame.destination === this.#port.address && isConnect(frame);
  }

  /** Tells a caller on the bus that the address is taken, so that ETS does not give it to a device. */
  #refuseCall(caller: number): void {
    // One at a time, so that a flood of calls cannot hold up the clients. Nor may it end a client's connection.
    if (this.#refusingCall || this.#conversations.isConnected(this.#port.address, caller)) return;
    this.#refusingCall = true;
    const frame = { group: false, destination: caller, priority: 'system', tpdu: OWN_DISCONNECT } as const;
    const done = (): void => void (this.#refusingCall = false);
    this.#port.send(frame, { resend: false, routine: true, deadline: LONGEST_WAIT }).then(done, done);
  }

  #delivered(verdict: Verdict): void {
    const parcel = this.#flying;
    if (!parcel) return;
    this.#flying = undefined;
    this.#finish(parcel, verdict);
    this.#clients.indicate(asIndication(parcel.frame), parcel.sender, !this.#loops.routingPaused);
    if (verdict === 'unconfirmed') {
      const message = `the upstream took ${describeParcel(parcel)} without confirming it, so its client gets no confirmation either`;
      this.#warnings.warn('DELIVERY_UNKNOWN', message, 'unconfirmed');
    }
    this.#advance();
  }

  #failed(parcel: Parcel, { code, message }: KnxError): void {
    this.#flying = undefined;
    // That is how a scan learns that there is no such device.
    if (code === 'NOT_CONFIRMED' && !parcel.frame.group) this.#finish(parcel, 'failed');
    else this.#refuse(parcel, code, message);
    // Nothing is kept through an outage, to be sent when nobody expects it any more.
    if (code === 'EXPIRED' && this.#port.linkState !== 'up') {
      for (const waiting of this.#turns.drain()) this.#refuse(waiting, code, 'the upstream is down');
    }
    this.#advance();
  }

  /** Answers for a device that another client is connected to. */
  #turnAway(parcel: Parcel): void {
    const reason = 'another client is connected to that device, and both have the same address on the bus';
    this.#refuse(parcel, 'ADDRESS_SHARED', reason);
    if (isConnect(parcel.frame)) refuseConnection(parcel);
  }

  #warnOfSource(parcel: Parcel): void {
    const { group } = parcel.frame;
    const ours = formatIndividualAddress(this.#port.address);
    const consequence = group
      ? `if the upstream replaces that source with ${ours}, devices will ignore it`
      : `answers come only to ${ours}, so that client must send from ${ours}`;
    const message = `${describeParcel(parcel)} uses Data Secure and passes unchanged; ${consequence}`;
    this.#warnings.warn('ADDRESS_SHARED', message, group ? 'secure group' : 'secure device', !group);
  }

  #isLooped(frame: LData, side: Side): boolean {
    if (!this.#loops.isCopy(frame, side)) return false;
    this.#stats.looped++;
    const paused = this.#loops.routingPaused;
    const cause = paused
      ? 'another router joins this bus to the multicast group, so routing rests until that has ended'
      : 'something else joins this gateway to its own bus';
    const message = `a telegram from ${formatIndividualAddress(frame.source)} came back and was stopped: ${cause}`;
    this.#warnings.warn('LOOP_DETECTED', message, paused ? 'routing loop' : 'loop');
    return true;
  }

  #refuse(parcel: Parcel, code: KnxErrorCode, reason: string): void {
    this.#finish(parcel, 'failed');
    const fate = parcel.sender.origin === 'routing' ? 'was reported lost' : 'got a negative confirmation';
    this.#warnings.warn(code, `${describeParcel(parcel)} ${fate}: ${reason}`);
  }

  #finish({ settle }: Parcel, verdict: Verdict): void {
    this.#stats[verdict]++;
    settle(verdict);
  }
}

function isConnect({ tpdu }: LData): boolean {
  return decodeTpci(tpdu)?.kind === 'T_Connect';
}

/** Answers a T_Connect as a busy device would. Silence would mean that its address is free. */
function refuseConnection({ frame, sender }: Parcel): void {
  const route = { group: false, source: frame.destination, destination: frame.source };
  sender.indicate(lData({ code: 'L_Data.ind', priority: 'system', tpdu: OWN_DISCONNECT, ...route }));
}

/** An L_Data.ind as clients hear it: without what belongs to one link alone. */
function asIndication(frame: LData): LData {
  if (!frame.ackRequest && !frame.error && frame.additionalInfo.length === 0) return frame;
  return lData({ ...frame, additionalInfo: undefined, ackRequest: false, error: false });
}
