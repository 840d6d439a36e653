// The Matter bridge as a part of the service.
import { join } from 'node:path';
import { invalidOption, messageOf } from '../../common/errors';
import type { MatterCode } from '../matter-pairing';
import type { StartPart } from '../part';
import { qrForTerminal } from '../qr';
import type { ServiceSettings } from '../settings';
import { MatterBridge } from './bridge';

const MATTER_PORT = 5540;

export function prepare(settings: ServiceSettings): StartPart {
  if (settings.data === undefined) throw invalidOption('--matter needs --data, a folder for its pairings');
  return async (context) => {
    const { log } = context;
    async function invite({ qr, manual }: MatterCode): Promise<void> {
      log.info(`Matter: to add the building to your app, pair with the code ${manual}`);
      if (process.stderr.isTTY) process.stderr.write(await qrForTerminal(qr));
    }
    return new MatterBridge(context.control, {
      file: join(context.data!.path, 'matter.json'),
      port: settings.matterPort ?? MATTER_PORT,
      interface: settings.matterInterface,
      rooms: settings.matterRooms,
      guarded: settings.matterGuarded ?? [],
      invertCovers: settings.matterInvertCovers ?? false,
      log,
      report: (problem) => context.report(problem),
      invite: (code) => void invite(code).catch((error: unknown) => log.warn(messageOf(error))),
    });
  };
}
