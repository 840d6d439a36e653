import { checkNotSecured } from './access';
import { familyOf } from './masks';
import type { RemoteDevice } from './remote-device';
import type { RestartResult } from './types';

/** The one erase code that erases nothing. All the others reset a part of the device's configuration. */
const CONFIRMED_RESTART = 1;
const ACCESS_DENIED = 1;

/** Restarts a device. The request is never sent on a second connection, where it would restart it twice. */
export async function restart(device: RemoteDevice): Promise<RestartResult> {
  // A secure device would acknowledge the request and ignore it.
  await checkNotSecured(device);
  if (familyOf(await device.connect()).layout === 'systemB') {
    const { acknowledged, answer } = await device.tell(
      { service: 'Restart_MasterReset', eraseCode: CONFIRMED_RESTART, channel: 0 },
      (response) => (response.service === 'Restart_Response' ? response.error : undefined),
    );
    if (answer === 0) return 'confirmed';
    if (answer === ACCESS_DENIED)
      throw device.error('DEVICE_REFUSED', 'refuses to restart: access is denied');
    if (answer === undefined) return acknowledged ? 'acknowledged' : 'sent';
  }
  return (await device.tell({ service: 'Restart' })).acknowledged ? 'acknowledged' : 'sent';
}
