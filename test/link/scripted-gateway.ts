// A tunnelling server on the fake network. It handles raw bytes, and shares no code with the product.
import { bytes } from '../support/bytes';
import { GATEWAY, network } from './fake-network';

export const [CONNECT, CONNECTED, STATE, STATE_ANSWER, DISCONNECT, DISCONNECTED, REQUEST, ACK] = [
  0x205, 0x206, 0x207, 0x208, 0x209, 0x20a, 0x420, 0x421,
];

export const [DESCRIBE, DESCRIBED, GET, RESPONSE, SET, INFO] = [0x203, 0x204, 0x422, 0x423, 0x424, 0x425];

export const typeOf = (frame) => frame.readUInt16BE(2);

export function frame(type, ...body) {
  const data = body.flatMap((part) => (typeof part === 'number' ? [part] : [...part]));
  return Buffer.from([
    6,
    0x10,
    type >> 8,
    type & 0xff,
    (data.length + 6) >> 8,
    (data.length + 6) & 0xff,
    ...data,
  ]);
}

/** An L_Data.ind from 1.1.1 that writes a 16-bit number to 1/2/3. */
export const indication = (n) =>
  Buffer.concat([bytes('29 00 bc e0 11 01 0a 03 03 00 80'), Buffer.of(n >> 8, n)]);

export class ScriptedGateway {
  tunnels = new Map();
  /** What reached the bus. `n` is the last two bytes as a number. */
  bus = [];
  /** What the gateway took from a client. */
  taken = [];
  alive = true;
  /** A status with which to refuse a connect request, or `'ignore'`. */
  refuse = (_request) => 0;
  /** `'yes'`, `'no'` or `'never'`. */
  confirm = (_cemi) => 'yes';
  ackStatus = () => 0;
  stateStatus = 0;
  dataEndpoint = bytes('08 01 0a 00 00 01 0e 57');
  busTime = 0;
  buffer = Infinity;
  /** The tunnelling version that it announces; none, and it does not describe itself. */
  version = undefined;
  /** Whether it takes feature requests, and whether it reports changes once asked to. */
  features = { taken: true, reported: true };
  powered = true;
  /** It answers every get of the bus feature with "down". */
  getSaysDown = false;
  /** Whether a heartbeat's answer tells of a dead bus. */
  heartbeatTellsBus = true;
  /** It confirms a telegram when it takes it, whatever becomes of it. */
  early = false;
  /** Milliseconds before it answers a connect request. */
  connectDelay = 0;
  /** Where its datagrams come from. */
  from = GATEWAY;
  /** Whether it answers a heartbeat, given that it names the all-zero endpoint or not. */
  answersHeartbeat = (_zero) => true;
  /** Changes the cEMI of what it tells. */
  distort = (cemi) => cemi;
  #waiting = [];
  #channels = 0;
  #boots = 0;

  constructor() {
    network.server = this;
  }

  get tunnel() {
    return [...this.tunnels.values()].at(-1);
  }

  receive(datagram, port, _to, stream) {
    if (!this.alive) return;
    const type = typeOf(datagram);
    const reply = (...args) => network.toClient(port, frame(...args), this.from);
    if (type === DESCRIBE) return this.version && reply(DESCRIBED, 6, 2, 2, this.version, 4, this.version);
    if (type === CONNECT) {
      const status = this.refuse(datagram);
      if (status) return status === 'ignore' || reply(CONNECTED, 0, status);
      const serial = ++this.#channels;
      const channel = ((serial - 1) % 255) + 1;
      this.tunnels.set(channel, { serial, channel, port, stream, received: 0, sent: 0, outbox: [] });
      const grant = () => reply(CONNECTED, channel, 0, this.dataEndpoint, bytes('04 04 11 7f'));
      return this.connectDelay ? network.after(this.connectDelay, grant) : grant();
    }
    const channel = datagram[type >= REQUEST ? 7 : 6];
    const tunnel = this.tunnels.get(channel);
    if (type === STATE) {
      if (!stream && !this.answersHeartbeat(datagram.readUInt16BE(14) === 0)) return;
      const status = !this.powered && this.heartbeatTellsBus ? 0x27 : this.stateStatus;
      return reply(STATE_ANSWER, channel, tunnel ? status : 0x21);
    }
    if (!tunnel) return;
    if (type === DISCONNECT) {
      this.tunnels.delete(channel);
      reply(DISCONNECTED, channel, 0);
    } else if (type === ACK && datagram[8] === tunnel.sent && tunnel.outbox.length > 0) {
      tunnel.cancelRepeat();
      tunnel.outbox.shift();
      tunnel.sent = (tunnel.sent + 1) & 0xff;
      this.#flush(tunnel);
    } else if (type === REQUEST || ((type === GET || type === SET) && this.features.taken)) {
      const fresh = stream || datagram[8] === tunnel.received;
      if (!fresh && datagram[8] !== ((tunnel.received - 1) & 0xff)) return;
      const status = this.ackStatus();
      if (!stream) reply(ACK, 4, channel, datagram[8], status);
      if (!fresh || status) return;
      tunnel.received = (tunnel.received + 1) & 0xff;
      if (type === REQUEST) return this.#take(tunnel, datagram.subarray(10));
      const feature = datagram[10];
      if (type === SET && feature === 8) tunnel.wantsInfo = datagram[12] === 1;
      const value = { 3: [Number(this.powered && !this.getSaysDown)], 7: [0, 254], 8: [1] }[feature];
      this.#send(tunnel, RESPONSE, [feature, value ? 0 : 0xfd, ...(value ?? [])]);
    }
  }

  power(on) {
    this.powered = on;
    for (const tunnel of this.tunnels.values()) {
      if (tunnel.wantsInfo && this.features.reported) this.#send(tunnel, INFO, [3, 0, Number(on)]);
    }
  }

  /** Sends cEMI to a client, repeats it once, and then hangs up. */
  tell(cemi, tunnel = this.tunnel) {
    this.#send(tunnel, REQUEST, this.distort(cemi));
  }

  #send(tunnel, type, body) {
    if (tunnel?.stream) {
      if (this.tunnels.has(tunnel.channel))
        network.toClient(tunnel.port, frame(type, 4, tunnel.channel, 0, 0, body));
    } else if (tunnel?.outbox.push({ type, body }) === 1) this.#flush(tunnel);
  }

  hangUp(tunnel = this.tunnel) {
    if (!tunnel || !this.tunnels.delete(tunnel.channel)) return;
    network.toClient(
      tunnel.port,
      frame(DISCONNECT, tunnel.channel, 0, bytes('08 01 0a 00 00 01 0e 57')),
      this.from,
    );
  }

  /** Forgets tunnels and buffered telegrams without a word. */
  reboot() {
    this.tunnels.clear();
    this.#waiting = [];
    this.#boots++;
  }

  #flush(tunnel, tries = 0) {
    const [next] = tunnel.outbox;
    if (!next || this.tunnels.get(tunnel.channel) !== tunnel) return;
    if (tries === 2) return this.hangUp(tunnel);
    network.toClient(tunnel.port, frame(next.type, 4, tunnel.channel, tunnel.sent, 0, next.body), this.from);
    tunnel.cancelRepeat = network.after(1000, () => this.#flush(tunnel, tries + 1));
  }

  #take(tunnel, cemi) {
    const telegram = {
      tunnel,
      cemi,
      n: cemi.readUInt16BE(cemi.length - 2),
      early: this.early,
      at: performance.now(),
    };
    this.taken.push(telegram);
    if (telegram.early) this.#confirm(telegram, 'yes');
    if (this.#waiting.length < this.buffer && this.#waiting.push(telegram) === 1) this.#transmit();
  }

  #confirm({ cemi, tunnel }, answer) {
    // As eibd does: the source filled in, and the hop count one lower.
    const confirmation = Buffer.from(cemi);
    confirmation.set([0x2e, 0, answer === 'no' ? 0xbd : 0xbc, 0xd0, 0x11, 0x02]);
    this.tell(confirmation, tunnel);
  }

  #transmit() {
    const boots = this.#boots;
    network.after(this.busTime, () => {
      if (boots !== this.#boots) return;
      const telegram = this.#waiting.shift();
      const wanted = this.confirm(telegram.cemi);
      const answer = this.powered || wanted === 'never' ? wanted : 'no';
      if (answer !== 'no' && this.powered) this.bus.push(telegram);
      else telegram.lost = true;
      if (answer !== 'never' && !telegram.early) this.#confirm(telegram, answer);
      if (this.#waiting.length > 0) this.#transmit();
    });
  }
}
