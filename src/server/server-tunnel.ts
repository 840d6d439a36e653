import { formatIndividualAddress } from '../frames/address';
import { encodeBusmon } from '../frames/busmon';
import { encodeCemi, lData, type LData } from '../frames/cemi';
import { formatEndpoint } from '../frames/hpai';
import type { FrameOf } from '../frames/services';
import { frameFrom, indicationsOf } from './cemi';
import type { Channel, ClientRequest } from './channel';
import type { ServerOwner, TunnelInfo } from './contracts';
import { Features } from './features';

/** The server's end of one tunnel: it hands the client's frames to the medium, and confirms them. */
export class ServerTunnel {
  readonly origin = 'tunnel';
  readonly address: number;
  readonly info: TunnelInfo;
  readonly channel: Channel;
  /** Whether it is a bus monitor. */
  readonly monitors: boolean;
  readonly #owner: ServerOwner;
  readonly #features: Features;
  #monitored = 0;

  constructor(address: number, channel: Channel, owner: ServerOwner, monitors: boolean) {
    const { id, transport, origin } = channel.setup;
    this.address = address;
    this.channel = channel;
    this.monitors = monitors;
    this.#owner = owner;
    this.#features = new Features(address, owner.medium);
    this.info = Object.freeze({
      channel: id,
      address: formatIndividualAddress(address),
      protocol: transport.protocol,
      client: formatEndpoint(origin),
    });
  }

  receive(request: ClientRequest): void {
    if (request.service === 'TUNNELING_REQUEST') this.#transmit(request);
    else if (request.service === 'DEVICE_CONFIGURATION_REQUEST' || this.#owner.quirks.noFeatures) {
      this.#owner.stats.skipped++;
    } else if (this.channel.accept(request.sequence)) this.channel.send(this.#features.answer(request));
  }

  send(cemi: Buffer): void {
    this.channel.send({ service: 'TUNNELING_REQUEST', cemi });
  }

  indicate(frame: LData): void {
    const wire = this.monitors ? this.#owner.medium.wire?.(frame) : undefined;
    const monitored = wire?.map((raw) => encodeBusmon({ raw, sequence: this.#monitored++ }));
    for (const cemi of monitored ?? indicationsOf(frame, this.#owner)) this.send(cemi);
  }

  busChanged(): void {
    const info = this.#features.busInfo();
    if (info && !this.#owner.quirks.noFeatures) this.channel.send(info);
  }

  #transmit({ sequence, cemi }: FrameOf<'TUNNELING_REQUEST'>): void {
    const { medium } = this.#owner;
    // npm `knx` acknowledges nothing until its burst has left. Slowing it down would cost it its tunnel.
    const hold = medium.isBusy(this) && !this.channel.pending;
    if (!this.channel.accept(sequence, hold || medium.carriesFirst)) return;
    this.#carry(cemi);
    if (hold) this.channel.hold();
    else this.channel.release();
  }

  #carry(cemi: Buffer): void {
    const { medium } = this.#owner;
    if (this.monitors) {
      this.#owner.stats.skipped++;
      return;
    }
    const frame = frameFrom(cemi, 'L_Data.req', this.#owner, this.address);
    if (!frame) return this.#owner.unreadable?.(this);
    medium.carry(frame, this, (verdict) => {
      if (!medium.isBusy(this)) this.channel.release();
      if (verdict === 'unconfirmed') return;
      const error = verdict !== 'confirmed';
      this.send(encodeCemi(lData({ ...frame, code: 'L_Data.con', ackRequest: false, error })));
    });
  }
}
