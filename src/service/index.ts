// The entry `knxwire/service`.
import { startService } from './service';

export type { FileSettings } from './file-settings';
export type { LinkSettings } from './link-settings';
export type { Health } from './health';
export type { ScriptContext } from './scripts';
export type { Service } from './service';
export type {
  MatterSettings,
  MetricsSettings,
  MqttSettings,
  ServiceSettings,
  SharingSettings,
  WebSettings,
} from './settings';
export { startService };

export default { startService };
