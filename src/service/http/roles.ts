/** The family has the rooms. The owner has everything. */
export const ROLES = ['family', 'owner'] as const;
export type Role = (typeof ROLES)[number];

/** Who made a request. */
export interface Caller {
  readonly role: Role;
  /** The id of the sign-in. A caller with the token has none, nor has one who needs neither. */
  readonly signIn?: string;
}

/** A browser that was paired. Times are milliseconds since 1970. */
export interface SignIn {
  readonly id: string;
  readonly name: string;
  readonly role: Role;
  readonly created: number;
  /** When it was last used, to within a day. */
  readonly used: number;
}
