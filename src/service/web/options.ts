import type { SignIns } from '../http/sign-ins';
import type { FailingPart, Update } from './protocol';

/** What the service gives the page beside its building. */
export interface PageOptions {
  /** Whether there is a Rooms view, and whether the page opens on it. */
  readonly rooms?: Update['rooms'];
  /** With these, browsers can be paired, and other machines need no token. */
  readonly signIns?: SignIns | undefined;
  /** The file that the bus is recorded to. The graphs reach back through it. */
  readonly recording?: string | undefined;
  readonly failing?: (() => readonly FailingPart[]) | undefined;
}
