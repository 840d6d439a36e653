import type { Hpai } from '../../frames/hpai';
import type { Transport } from '../contracts';
import { otherForm, ownEndpoint, type EndpointForm } from '../network';
import { TIMING } from '../timing';

export type ControlService = 'CONNECTIONSTATE_REQUEST' | 'DISCONNECT_REQUEST' | 'DESCRIPTION_REQUEST';

/**
 * Finds out at which endpoint the gateway answers the control requests of an open tunnel. That need not be the one
 * at which it granted the tunnel: the thelsing stack takes zeros in a connect request, and not in a heartbeat.
 */
export class EndpointForms {
  /** The form of a first request. */
  preferred: EndpointForm;
  /** The gateway is known to answer the preferred form, or there is no choice. */
  proven: boolean;
  readonly #transport: Transport;
  readonly #sentAt = { zero: -Infinity, real: -Infinity };
  #repeated = false;

  constructor(transport: Transport, preferred: EndpointForm, fixed: boolean) {
    this.#transport = transport;
    this.preferred = preferred;
    this.proven = fixed || transport.protocol === 'tcp';
  }

  /** What to announce: one endpoint, or both in a repeat while it is unknown which works. */
  endpoints(service: ControlService, repeat: boolean): Hpai[] {
    const forms = repeat && !this.proven ? [this.preferred, otherForm(this.preferred)] : [this.preferred];
    // A second disconnect request could end the tunnel of whoever gets the channel next.
    if (service === 'DISCONNECT_REQUEST' && forms.length > 1) forms.shift();
    if (service === 'CONNECTIONSTATE_REQUEST') {
      for (const form of forms) this.#sentAt[form] = performance.now();
      this.#repeated = forms.length > 1;
    }
    return forms.map((form) => ownEndpoint(this.#transport, form));
  }

  /** A heartbeat was answered. The answer does not say which request it belongs to. */
  answered(): void {
    if (this.proven) return;
    const other = otherForm(this.preferred);
    if (this.#repeated) this.preferred = other;
    else this.proven = performance.now() - this.#sentAt[other] > TIMING.heartbeatAnswer;
    this.#repeated = false;
  }
}
