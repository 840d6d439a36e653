import type { SignIns } from '../http/sign-ins';
import type { MatterOwner } from '../matter-pairing';
import type { FailingPart } from './protocol';

/** What the service gives the page beside its building. */
export interface PageOptions {
  /** With these, browsers can be paired, and other machines need no token. */
  readonly signIns?: SignIns | undefined;
  /** The files that the bus is recorded to, oldest first. The graphs reach back through them. */
  readonly recordings?: (() => Promise<readonly string[]>) | undefined;
  /** For the review: the building file, if there is one, and how to make the service load it again. */
  readonly building?: { readonly file: string | undefined; readonly reload: () => Promise<void> };
  readonly failing?: (() => readonly FailingPart[]) | undefined;
  /** With the setting `matter`: gives the bridge, while it runs. */
  readonly matter?: (() => MatterOwner | undefined) | undefined;
}
