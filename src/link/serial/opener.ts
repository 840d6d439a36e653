import { KnxError } from '../../common/errors';
import { formatIndividualAddress } from '../../frames/address';
import type { OpenLink, SerialPlan } from '../contracts';
import { DEFAULT_SOURCE } from '../l-data';
import { Ft12, type Overdue } from './ft12';
import { SerialLink } from './link';
import { TpUart } from './tpuart';

function otherAddress(own: number, wanted: number): KnxError {
  const [module, source] = [own, wanted].map(formatIndividualAddress);
  const message = `the serial module has the address ${module}, so answers of devices to ${source} will not arrive: leave out physAddr, or give the module that address with ETS`;
  return new KnxError('INVALID_OPTION', message);
}

export function serialOpener(plan: SerialPlan, monitor: boolean): OpenLink {
  const { protocol, address } = plan;
  const overdue = new Set<Overdue>();
  return async (listener, signal) => {
    const source = address ?? DEFAULT_SOURCE;
    const link =
      protocol === 'ft12'
        ? new SerialLink(plan, monitor, listener, (host) => new Ft12(host, monitor, overdue))
        : new SerialLink(plan, monitor, listener, (host) => new TpUart(host, protocol, source, monitor));
    await link.open(signal);
    if (address !== undefined && link.address !== undefined && link.address !== address)
      listener.notice({ kind: 'problem', error: otherAddress(link.address, address) });
    return link;
  };
}
