import type { BuildingSource } from '../building';
import { Control, type ControlOptions } from '../building/control';
import { messageOf } from '../common/errors';
import type { Connection } from '../connection';
import type { Access } from './http/access';
import type { HttpServer } from './http/server';
import { servePage } from './web';
import type { ReadRecording } from './web/source';

export interface RoomsOptions {
  readonly plan: BuildingSource;
  /** The page opens on the Rooms view. */
  readonly first: boolean;
}

export interface MonitorOptions extends Access, Pick<ControlOptions, 'readOnly' | 'warn'> {
  /** What the Rooms view shows. A recording has no such view. */
  readonly rooms?: RoomsOptions | undefined;
}

/** Serves the page for a recording, or for a connection with a building that only listens. The connection stays the caller's. */
export async function startMonitor(
  subject: Connection | ReadRecording,
  { rooms, readOnly, warn, ...access }: MonitorOptions,
): Promise<HttpServer> {
  if ('history' in subject) return servePage(subject, access);
  let control: Control;
  try {
    control = new Control(subject, { plan: rooms?.plan, listening: true, readOnly, warn });
  } catch (error) {
    // Whoever gave only a project came for the telegrams.
    if (!rooms || rooms.first) throw error;
    subject.log.warn(`the web monitor has no Rooms view: ${messageOf(error)}`);
    return startMonitor(subject, { ...access, readOnly, warn });
  }
  try {
    const page = await servePage(control, access, rooms && (rooms.first ? 'first' : 'offered'));
    return { ...page, close: () => page.close().then(() => control.close()) };
  } catch (error) {
    await control.close();
    throw error;
  }
}
