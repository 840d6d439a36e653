import { portOf, type Connection } from '../connection';
import { reachesBus } from '../core/reachable';

/** Whether the service does all that it was told to. */
export interface Health {
  readonly healthy: boolean;
  /** The link to the gateway is up. */
  readonly link: boolean;
  /** The link is up, and its bus is not known to be down. */
  readonly bus: boolean;
  /** With `mqtt`: the bridge is online at its broker. */
  readonly broker?: boolean;
  /** What is wrong, by the name of a part, or `building` or `data`. It is absent if nothing is. */
  readonly problems?: Readonly<Record<string, string>>;
}

export function healthOf(connection: Connection, broker?: boolean, problems?: Health['problems']): Health {
  const port = portOf(connection);
  const checks = {
    link: port.linkState === 'up',
    bus: reachesBus(port),
    ...(broker !== undefined && { broker }),
  };
  return {
    healthy: Object.values(checks).every(Boolean) && !problems,
    ...checks,
    ...(problems && { problems }),
  };
}
