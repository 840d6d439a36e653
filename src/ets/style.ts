import type { AddressStyle } from '../frames/address';

/** Indexed by the number of slashes. */
export const STYLES: readonly AddressStyle[] = ['free', 'two-level', 'three-level'];

/** The style that the text is written in, if it has the form of a group address. Its range is not checked. */
export function styleOf(text: string): AddressStyle | undefined {
  return /^\s*\d+(\/\d+){0,2}\s*$/.test(text) ? STYLES[text.split('/').length - 1] : undefined;
}
