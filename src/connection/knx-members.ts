import type { Socket as UdpSocket } from 'node:dgram';
import type { Socket as TcpSocket } from 'node:net';
import { Listeners, logThrown } from '../common/emitter';
import type { Core } from '../core/core';
import { parseGroupAddress, parseIndividualAddress } from '../frames/address';
import { APCI_NAMES } from '../frames/apdu';
import { lData } from '../frames/cemi';
import type { Link, LinkPlan } from '../link/contracts';
import { Emitter } from './knx-emitter';
import type { Settings } from './options';

/** What programs reach for on a connection of `knx`, beyond reading and writing. */
export class KnxMembers extends Emitter {
  /**
   * Hears when the program emits `connected` by hand, which in `knx` makes the datapoints read again.
   * @internal
   */
  readonly playedConnects: Listeners<[]>;
  readonly #plan: LinkPlan;
  readonly #core: Core;
  #connectedAt: number | undefined;
  #echoes = false;

  /** @internal */
  constructor(settings: Settings, core: Core) {
    super(settings.log, settings.addressBook);
    this.playedConnects = new Listeners(logThrown(settings.log, 'a datapoint'));
    this.#plan = settings.plan;
    this.#core = core;
    core.watch((notice) => {
      if (notice.kind === 'state' && notice.from === 'closed') this.#connectedAt = undefined;
      if (notice.kind !== 'up') return;
      this.#connectedAt = Date.now();
      this.#echoes = notice.link.kind === 'routing' ? settings.echo.routing : settings.echo.tunnel;
    });
  }

  /**
   * Whether our own telegrams fire events on the newest link.
   * @internal
   */
  get echoesOwnTelegrams(): boolean {
    return this.#echoes;
  }

  /**
   * As in `knx`, emitting `event_1/2/3` by hand plays a telegram to the datapoints of that address.
   * @deprecated To play telegrams in a test, use `knxwire/simulator`.
   */
  override emit(name: string, ...args: unknown[]): void {
    const ga = typeof name === 'string' ? /^event_(\d+\/\d+\/\d+)$/.exec(name)?.[1] : undefined;
    const [evt, src, given] = args;
    const service = APCI_NAMES.find((known) => known === evt);
    if (ga && service) {
      const data = Buffer.isBuffer(given) ? given : Buffer.alloc(1);
      const source = typeof src === 'string' && /^\d+\.\d+\.\d+$/.test(src) ? parseIndividualAddress(src) : 0;
      const tpdu = Buffer.concat([Buffer.alloc(2), data]);
      tpdu.writeUInt16BE(APCI_NAMES.indexOf(service) << 6);
      const frame = lData({ code: 'L_Data.ind', source, destination: parseGroupAddress(ga), tpdu });
      const origin = { secured: false, local: false, result: undefined, leftAt: undefined };
      this.#core.play({ frame, apdu: { service, data }, ...origin });
    }
    if (name === 'connected') this.playedConnects.call();
    super.emit(name, ...args);
  }

  /**
   * When the link last came up, in milliseconds since 1970.
   * @deprecated Note the time in a listener of `connected`.
   */
  get conntime(): number | undefined {
    return this.#connectedAt;
  }

  /**
   * The communication channel of the open tunnel.
   * @deprecated To learn whether the link is up, use `state === 'idle'`.
   */
  get channel_id(): number | undefined {
    return this.#core.link?.ip?.channel;
  }

  /**
   * The kind of the open link, else of the one that is wanted.
   * @internal
   */
  get linkKind(): Link['kind'] {
    return this.#core.link?.kind ?? this.#plan.mode;
  }

  /**
   * The other end as the user named it, for messages: `host:port`, or the path of a serial port.
   * @internal
   */
  get peerName(): string {
    const { host, port, serial } = this.#plan;
    return serial ? serial.path : `${host}:${port}`;
  }

  /**
   * Whether the link is a tunnel.
   * @deprecated Use the result of a write, which is `'sent'` in routing.
   */
  get useTunneling(): boolean {
    return this.linkKind === 'tunnel';
  }

  /** Our IP address on the open link. */
  get localAddress(): string | undefined {
    return this.#core.link?.ip?.transport.local.address;
  }

  /**
   * `addrstring` is the host as given, and `addr` its address once connected. A serial link has its path, and port 0.
   * @deprecated Use `options.ipAddr` and `options.ipPort`.
   */
  get remoteEndpoint(): { addrstring: string; addr: string; port: number } {
    const { host, port } = this.#plan;
    return { addrstring: host, addr: this.#core.link?.ip?.remote.address ?? host, port };
  }

  /**
   * The socket of the open link. Each reconnect brings a new one.
   * @deprecated Use `sendCemi`, the event `cemi`, and `close`.
   */
  get socket(): UdpSocket | TcpSocket | undefined {
    return this.#core.link?.ip?.transport.socket;
  }
}
