import type { KnxError } from '../common/errors';
import { hex } from '../common/text';
import type { Arrival, Port, PortNotice } from '../core/port';
import { formatDestination, formatIndividualAddress } from '../frames/address';
import type { Settings } from './options';
import type { WarningLog } from './warning-log';

function describe({ frame, apdu, result }: Arrival): string {
  const to = formatDestination(frame);
  if (result) return `${result}: ${hex(frame.tpdu)} to ${to}`;
  const from = formatIndividualAddress(frame.source);
  return `${apdu?.service ?? 'a frame'} from ${from} to ${to}: ${hex(apdu?.data ?? frame.tpdu)}`;
}

/** Writes the log of a connection from what its port tells. */
export function logPort(port: Port, { log, tracing }: Settings, warnings: WarningLog): void {
  let lastProblem: string | undefined;

  function problem({ message }: KnxError): void {
    // An outage of days says the same thing thousands of times.
    if (message !== lastProblem) warnings.warn(message);
    lastProblem = message;
  }

  function told(notice: PortNotice): void {
    switch (notice.kind) {
      case 'state':
        return log.trace(`state ${notice.from} -> ${notice.to} (${notice.cause})`);
      case 'up': {
        const { peer, kind } = notice.link;
        const message = `connected to ${peer} (${kind}) as ${formatIndividualAddress(port.address)}`;
        if (lastProblem === undefined) log.debug(message);
        else warnings.warn(message, 'info');
        lastProblem = undefined;
        return;
      }
      case 'down':
      case 'problem':
        return problem(notice.error);
      case 'bus':
        if (notice.returned) warnings.warn('the bus works again', 'info');
        else if (notice.connected === false)
          warnings.warn('the gateway has no bus: check its power and wiring');
        return;
      case 'failed':
        return notice.routine ? log.debug(notice.error.message) : warnings.warn(notice.error.message);
      case 'dropped':
        return log.trace(`dropped a frame: ${notice.reason}`);
      case 'repeated':
        return log.debug('repeating a request that was not acknowledged');
      case 'routerLost':
        return warnings.warn(`the router ${notice.router} lost ${notice.count} telegrams`);
      case 'closed':
        return warnings.flush();
    }
  }

  port.watch(told);
  if (tracing) port.subscribeAll((arrival) => log.debug(describe(arrival)));
}
