// What the routes tell the editor. Both halves import this file.

/** `value` goes into a field. All three are text, and never markup. */
export interface Suggestion {
  readonly value: string;
  readonly label: string;
  /** Shown under the field while it has this value. */
  readonly hint?: string;
}

export interface Names {
  readonly devices: readonly (Suggestion & { readonly name: string })[];
  readonly rooms: readonly Suggestion[];
  readonly addresses: readonly Suggestion[];
  readonly types: readonly Suggestion[];
  /** Why some of the lists are empty. */
  readonly problem?: string;
}

export interface Gateways {
  readonly gateways: readonly Suggestion[];
  readonly problem?: string;
}
