import { guarded, type Report } from '../common/emitter';
import { KnxError, type KnxErrorCode } from '../common/errors';
import { wait } from '../common/wait';
import type { Outgoing, Port } from '../core/port';
import { formatIndividualAddress } from '../frames/address';
import { isSecureApdu } from '../frames/apdu';
import { lData, type LData } from '../frames/cemi';
import type { Outcome } from '../link/contracts';
import { wasOnBus } from '../link/outcomes';
import type { Medium, Sender, Verdict } from '../server/contracts';
import { Conversations, isConnectionless, type Client } from './conversations';
import { FairQueue, type ClientFrame } from './fair-queue';
import { BUSY_FROM, LONGEST_WAIT, MAX_WAITING } from './limits';
import { Loops, type Side } from './loops';
import { isConnect, refuseConnection, ReservedAddresses, T_DISCONNECT } from './reserved';
import type { GatewayStats } from './types';
import type { Upstream } from './upstream';
import { describeFrame, type Warnings } from './warnings';

/** The side of the server that the relay talks to. */
export interface Clients {
  /** The individual addresses of the gateway and of all its tunnels, open or not. */
  readonly addresses: ReadonlySet<number>;
  /** The open tunnel with this individual address. */
  tunnelAt(address: number): Sender | undefined;
  /** Tells everyone but its sender of a frame. Without `routing`, the multicast group is left out. */
  indicate(frame: LData, sender: Sender | undefined, routing: boolean): void;
}

const CONNECTION: Client = { origin: 'connection' };
const DEVICE_BUSY = 'another client is connected to that device, and both have the same address on the bus';

/**
 * Carries the frames of many clients through one connection, one at a time, and tells each what became of its own.
 * The connection is one more client: it hears the others, and they hear what it sends.
 */
export class Relay implements Medium {
  readonly carriesFirst = true;
  /** How many frames of clients failed because the bus could not keep up. */
  overflows = 0;
  readonly #upstream: Upstream;
  readonly #port: Port;
  readonly #clients: Clients;
  readonly #stats: GatewayStats;
  readonly #warnings: Warnings;
  readonly #conversations = new Conversations();
  readonly #reserved = new ReservedAddresses();
  readonly #loops = new Loops(
    (address) => address === this.#port.address || this.#clients.tunnelAt(address) !== undefined,
    (frame) => this.#warnOfLoop(frame),
  );
  readonly #waiting = new FairQueue((item) =>
    this.#refuse(item, 'EXPIRED', `it did not get its turn within ${LONGEST_WAIT} ms`),
  );
  /** Takes back what the connection has not sent yet. */
  readonly #detached = new AbortController();
  #inFlight: ClientFrame | undefined;
  #advancing = false;
  #refusingCall = false;
  #closing = false;
  #idle: (() => void) | undefined;

  constructor(upstream: Upstream, clients: Clients, stats: GatewayStats, warnings: Warnings, report: Report) {
    this.#upstream = upstream;
    this.#port = upstream.port;
    this.#clients = clients;
    this.#stats = stats;
    this.#warnings = warnings;
    this.#port.tap.user = {
      received: (frame) => guarded(report, () => this.#received(frame)),
      sent: (frame, outcome) => guarded(report, () => this.#sent(frame, outcome)),
      refusal: (frame) => {
        if (!this.#conversations.begin(frame, CONNECTION, frame.source))
          return new KnxError('ADDRESS_SHARED', DEVICE_BUSY);
        this.#loops.leaves(frame, 'upstream', frame);
        return undefined;
      },
    };
  }

  get connected(): boolean {
    return this.#upstream.connected;
  }

  get maxApduLength(): number {
    return this.#upstream.maxApduLength;
  }

  get queued(): number {
    return this.#waiting.size + (this.#inFlight ? 1 : 0);
  }

  isBusy(sender: Sender): boolean {
    return this.#waiting.lengthOf(sender) >= BUSY_FROM;
  }

  carry(frame: LData, sender: Sender, settle: (verdict: Verdict) => void): void {
    const item = { frame, sender, settle };
    if (sender.origin === 'routing') {
      // Neither counts as a failure: the first copy was passed on, or the other router carries the frame.
      if (this.#upstream.onOurGroup || this.#isLooped(frame, 'routing') || !this.#routes()) return;
    } else if (this.#isLooped(frame, 'tunnel')) return this.#finish(item, 'failed');
    else if (frame.hopCount === 0) return this.#refuse(item, 'REJECTED', 'its hop count is 0');

    if (this.#closing) this.#refuse(item, 'CLOSED', 'the gateway is closing');
    else if (this.queued === 0 && !this.#advancing) this.#dispatch(item, LONGEST_WAIT);
    else if (this.#waiting.add(item)) this.#advance();
    else this.#refuse(item, 'QUEUE_FULL', `${MAX_WAITING} telegrams of that client are waiting already`);
  }

  /** A client's tunnel has ended. */
  depart(sender: Sender): void {
    this.#conversations.depart(sender);
    this.#reserved.release(sender);
    for (const item of this.#waiting.depart(sender)) {
      this.#refuse(item, 'QUEUE_FULL', `${MAX_WAITING} telegrams of departed clients are waiting already`);
    }
  }

  /** Takes nothing more, sends what waits for as long as one frame may wait, and refuses the rest. */
  async close(): Promise<void> {
    this.#closing = true;
    if (this.queued > 0)
      await wait<void>({ timeout: LONGEST_WAIT }, ({ resolve }) => void (this.#idle = resolve));
    for (const item of this.#waiting.drain()) this.#refuse(item, 'CLOSED', 'the gateway is closing');
  }

  /** After `close`: leaves the connection to itself. A frame that is still under way gets a negative confirmation. */
  detach(): void {
    this.#port.tap.user = undefined;
    this.#detached.abort();
    this.#reserved.release();
    const error = new KnxError('DELIVERY_UNKNOWN', 'the gateway closed before the bus confirmed it');
    if (this.#inFlight) this.#failed(this.#inFlight, error);
  }

  #routes(): boolean {
    return !this.#loops.routingPaused && !this.#upstream.onOurGroup;
  }

  // A loop and no recursion: a frame may be settled at once, and more may wait than the stack has room for.
  #advance(): void {
    if (this.#advancing) return;
    this.#advancing = true;
    try {
      for (let turn; !this.#inFlight && (turn = this.#waiting.take());) this.#dispatch(turn.item, turn.left);
    } finally {
      this.#advancing = false;
    }
    if (!this.#inFlight) this.#idle?.();
  }

  #dispatch(item: ClientFrame, left: number): void {
    const { frame, sender } = item;
    if (!frame.group && this.#deliverLocally(item)) return;
    const { group, destination, tpdu, priority, systemBroadcast, extendedFormat } = frame;
    const { oneAddress } = this.#upstream;

    // The source is part of what Data Secure authenticates.
    const keepsSource = !oneAddress || isSecureApdu(tpdu);
    const source = keepsSource ? frame.source : this.#port.address;
    if (!this.#conversations.begin(frame, sender, source)) {
      this.#refuse(item, 'ADDRESS_SHARED', DEVICE_BUSY);
      return refuseConnection(item);
    }
    if (oneAddress && source !== this.#port.address) this.#warnOfSource(item);

    // The router has already counted the hop of what comes from the group.
    const hopCount = sender.origin === 'routing' ? frame.hopCount : frame.hopCount - 1;
    const fields = { group, destination, tpdu, priority, systemBroadcast, extendedFormat, hopCount };
    this.#inFlight = item;
    this.#send(keepsSource ? { ...fields, source } : fields, left).catch((error: KnxError) => {
      // `#sent` has dealt with it if the link had the frame. This is for one that never got that far.
      if (this.#inFlight === item) this.#failed(item, error);
    });
    this.#loops.leaves(frame, sender.origin, { source, hopCount });
  }

  #send(frame: Outgoing, left: number): Promise<unknown> {
    this.#port.tap.markRelayed(frame.tpdu);
    return this.#port.send(frame, {
      // We hand over one frame at a time, so clients and connection take turns, however much the connection has queued.
      urgent: true,
      // Whether a frame that may have arrived is worth a second try is for its client to decide.
      resend: false,
      routine: true,
      deadline: Math.max(1, Math.ceil(left)),
      signal: this.#detached.signal,
    });
  }

  /** Deals with a point-to-point frame to an address of the gateway, and says whether it was one. */
  #deliverLocally(item: ClientFrame): boolean {
    const { frame, sender } = item;
    const tunnel = this.#clients.tunnelAt(frame.destination);
    // A client calls its own address to learn whether a device has it too, so only the bus may answer.
    if (tunnel === sender) return false;
    if (!tunnel && (isConnectionless(frame) || !this.#isReserved(frame.destination))) return false;
    this.#finish(item, 'confirmed');
    if (tunnel) tunnel.indicate(asIndication(frame));
    else this.#reserved.receive(item);
    return true;
  }

  /** Whether the gateway holds this address. It must read as taken, or ETS could give it to a device. */
  #isReserved(address: number): boolean {
    return (
      this.#clients.addresses.has(address) || (this.#upstream.oneAddress && address === this.#port.address)
    );
  }

  #received(frame: LData): void {
    if (this.#isLooped(frame, 'upstream')) return;
    this.#stats.received++;
    const { tap } = this.#port;
    const { group, destination } = frame;
    if (!group && isConnect(frame) && this.#isReserved(destination) && !this.#clients.tunnelAt(destination)) {
      this.#refuseCall(frame);
      return tap.indicate(frame);
    }
    const indication = asIndication(frame);
    const requesters = group ? [] : this.#conversations.answered(frame);
    if (requesters.length === 0) this.#clients.indicate(indication, undefined, this.#routes());
    let forClient: LData | undefined;
    for (const { sender, address } of requesters) {
      if (sender.origin !== 'connection')
        sender.indicate((forClient = lData({ ...indication, destination: address })));
    }
    // The connection sees a client's answer with that client's address, so that it does not act on it.
    tap.indicate(forClient && !requesters.some(({ sender }) => sender === CONNECTION) ? forClient : frame);
  }

  /** Answers a T_Connect from the bus to a reserved address with T_Disconnect. */
  #refuseCall({ source: caller, destination: ours }: LData): void {
    // One at a time, so that a flood of calls cannot hold up the clients. Nor may it end a client's connection.
    if (this.#refusingCall || this.#conversations.isConnected(ours, caller)) return;
    // An interface would send it from its own address, and the caller would take that for the answer.
    if (this.#upstream.oneAddress && ours !== this.#port.address) return;
    this.#refusingCall = true;
    const done = (): void => void (this.#refusingCall = false);
    const route = { group: false, source: ours, destination: caller };
    this.#send({ ...route, priority: 'system', tpdu: T_DISCONNECT }, LONGEST_WAIT).then(done, done);
  }

  // Promises settle too late for this: the next frame from the bus could overtake the confirmation.
  #sent(frame: LData, outcome: Outcome): void {
    const item = this.#inFlight;
    if (!this.#port.tap.isRelayed(frame)) {
      if (outcome.kind === 'failed') this.#conversations.failed(frame, frame.source);
      if (frame.group && wasOnBus(outcome))
        this.#clients.indicate(asIndication(frame), undefined, this.#routes());
      return;
    }
    if (frame.tpdu !== item?.frame.tpdu || outcome.kind === 'interrupted') return;
    if (outcome.kind === 'failed') return this.#failed(item, outcome.error, frame.group && wasOnBus(outcome));
    this.#inFlight = undefined;
    const confirmed = outcome.result !== 'acknowledged';
    this.#finish(item, confirmed ? 'confirmed' : 'unconfirmed');
    this.#tellOthers(item);
    if (!confirmed) {
      const message = `the upstream took ${describeFrame(item)} without confirming it, so its client gets no confirmation either`;
      this.#warnings.warn('DELIVERY_UNKNOWN', message, 'unconfirmed');
    }
    this.#advance();
  }

  #failed(item: ClientFrame, { code, message }: KnxError, onBus = false): void {
    const { frame } = item;
    this.#inFlight = undefined;
    const sharesAddress = this.#upstream.oneAddress && !isSecureApdu(frame.tpdu);
    this.#conversations.failed(frame, sharesAddress ? this.#port.address : frame.source);
    // That is how a scan learns that there is no such device, so it deserves no warning.
    if (code === 'NOT_CONFIRMED' && !frame.group) this.#finish(item, 'failed');
    else this.#refuse(item, code, message);
    if (onBus) this.#tellOthers(item);
    // Nothing is kept through an outage, to be sent when nobody expects it any more.
    if (code === 'EXPIRED' && this.#port.linkState !== 'up') {
      for (const waiting of this.#waiting.drain()) this.#refuse(waiting, code, 'the upstream is down');
    }
    this.#advance();
  }

  #tellOthers({ frame, sender }: ClientFrame): void {
    const indication = asIndication(frame);
    // Its sender may have reconnected meanwhile, and has then most likely got the same address again.
    const current = sender.origin === 'tunnel' ? this.#clients.tunnelAt(sender.address) : sender;
    this.#clients.indicate(indication, current, this.#routes());
    this.#port.tap.indicate(indication);
  }

  #warnOfSource(item: ClientFrame): void {
    const { group } = item.frame;
    const ours = formatIndividualAddress(this.#port.address);
    const consequence = group
      ? `if the upstream replaces that source with ${ours}, devices will ignore it`
      : `answers come only to ${ours}, so that client must send from ${ours}`;
    const message = `${describeFrame(item)} uses Data Secure and passes unchanged; ${consequence}`;
    this.#warnings.warn('ADDRESS_SHARED', message, group ? 'secure group' : 'secure device', !group);
  }

  #isLooped(frame: LData, side: Side): boolean {
    const looped = this.#loops.isCopy(frame, side);
    if (looped) this.#stats.looped++;
    return looped;
  }

  #warnOfLoop({ source }: LData): void {
    const paused = this.#loops.routingPaused;
    const cause = paused
      ? 'another router joins this bus to the multicast group, so routing rests until that has ended'
      : 'something else joins this gateway to its own bus';
    const message = `a telegram from ${formatIndividualAddress(source)} came back: ${cause}`;
    this.#warnings.warn('LOOP_DETECTED', message, paused ? 'routing loop' : 'loop');
  }

  #refuse(item: ClientFrame, code: KnxErrorCode, reason: string): void {
    const overflowed = this.connected && (code === 'QUEUE_FULL' || code === 'EXPIRED');
    this.#finish(item, overflowed ? 'overflowed' : 'failed');
    const fate = item.sender.origin === 'routing' ? 'failed' : 'got a negative confirmation';
    this.#warnings.warn(code, `${describeFrame(item)} ${fate}: ${reason}`);
  }

  #finish({ settle }: ClientFrame, verdict: Verdict): void {
    if (verdict === 'overflowed') this.overflows++;
    this.#stats[verdict === 'overflowed' ? 'failed' : verdict]++;
    settle(verdict);
  }
}

/** An L_Data.ind as clients hear it: without what belongs to one link alone. */
function asIndication(frame: LData): LData {
  const { code, ackRequest, error, additionalInfo } = frame;
  if (code === 'L_Data.ind' && !ackRequest && !error && additionalInfo.length === 0) return frame;
  return lData({ ...frame, code: 'L_Data.ind', additionalInfo: undefined, ackRequest: false, error: false });
}
