import type { BuildingSource } from '../../../src/building';
import { Control } from '../../../src/building/control';
import type { Connection } from '../../../src/connection';
import type { Access } from '../../../src/service/http/access';
import { servePage } from '../../../src/service/web';

export interface MonitorOptions extends Access {
  readonly readOnly?: boolean;
  readonly rooms?: { plan: BuildingSource; first: boolean };
}

/** The page on a connection of the test's own, with a building that only listens, as under `monitor --web`. */
export async function startMonitor(connection: Connection, { rooms, readOnly, ...access }: MonitorOptions) {
  const control = new Control(connection, { plan: rooms?.plan, listening: true, readOnly });
  try {
    const page = await servePage(control, access, rooms && (rooms.first ? 'first' : 'offered'));
    return { ...page, close: () => page.close().then(() => control.close()) };
  } catch (error) {
    await control.close();
    throw error;
  }
}
