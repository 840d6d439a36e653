// The metrics as a part of the service.
import type { Control } from '../../building/control';
import type { StartPart } from '../part';
import { portIn, type ServiceSettings } from '../settings';
import type { Measured } from './families';
import { checkMetricsOptions, serveMetrics } from './index';

/** The addresses of a building's devices, with their names and rooms. */
export const measuredIn = ({ members }: Control): Measured[] =>
  members.flatMap(({ device: { name, room }, description }) =>
    description.addresses
      .filter(({ role }) => role !== 'listen')
      .map(({ address, dpt }) => ({ address, dpt, name, room: room ?? undefined })),
  );

export function prepare({ metrics, metricsHost, metricsName, token }: ServiceSettings): StartPart {
  const access = checkMetricsOptions({ port: portIn(metrics), host: metricsHost, names: metricsName, token });
  return async (context) => {
    const server = await serveMetrics(context.connection, access, {
      addresses: measuredIn(context.control),
      families: () => [...context.parts.values()].flatMap((part) => part.families?.() ?? []),
      health: () => context.health(),
    });
    context.log.info(`Metrics: ${server.url}`);
    return {
      url: server.url,
      use: (control) => server.measure(measuredIn(control)),
      close: () => server.close(),
    };
  };
}
