// What the Matter bridge and the owner's page share, since neither may import the other.

export interface MatterCode {
  /** The text of the QR code. */
  readonly qr: string;
  /** Such as `3497-011-2332`. */
  readonly manual: string;
  /** When the window closes, in milliseconds since 1970. Only for a further controller. */
  readonly until?: number;
}

/** An app or hub that is paired. Matter calls it a fabric. */
export interface MatterController {
  readonly index: number;
  readonly vendorId: number;
  /** What it calls itself or the home. It may be empty. */
  readonly label: string;
}

export interface MatterPairing {
  readonly controllers: readonly MatterController[];
  /** Only while a controller can pair with it. */
  readonly code?: MatterCode;
}

export interface MatterDetails extends MatterPairing {
  readonly online: boolean;
  /** Why it is not online. Without one, it is starting. */
  readonly problem?: string | undefined;
  readonly devices: number;
  readonly warnings: readonly string[];
}

/** What the owner can do with the bridge. */
export interface MatterOwner {
  details(): MatterDetails;
  /** Lets one more controller pair. */
  openWindow(): Promise<void>;
  removeController(index: number): Promise<void>;
  /** Forgets all controllers, and starts with a new code. It also mends damaged pairings. */
  reset(): Promise<void>;
}
