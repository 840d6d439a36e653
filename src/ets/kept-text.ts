import { LIMITS, tooLarge } from './limits';

/** ETS allows no longer name, and its ids are shorter. */
const SHORT = 256;
const TEXTS = new Set(['Name', 'Description', 'Text']);
// Product data describes thousands of these, of which only the linked ones are kept.
const MOSTLY_DROPPED = new Set(['ComObject', 'ComObjectRef']);

/** Counts the text that an import keeps from XML, and refuses the file once that is too much. */
export class KeptText {
  #characters = 0;

  /**
   * Counts the names and descriptions of a tag now, and any long attribute when it is read. So a comment
   * with a picture, which nobody reads, costs nothing.
   */
  watch(tag: string, attributes: Record<string, string>): void {
    for (const name in attributes) {
      const value = attributes[name]!;
      if (value.length > SHORT) {
        let kept: string | undefined;
        Object.defineProperty(attributes, name, { get: () => (kept ??= this.#keep(name, value)) });
      } else if (TEXTS.has(name) && !MOSTLY_DROPPED.has(tag)) attributes[name] = this.#keep(name, value);
    }
  }

  #keep(name: string, value: string): string {
    if (value.length > LIMITS.textCharacters)
      throw tooLarge(`a ${name} of more than ${LIMITS.textCharacters} characters`);
    this.#characters += value.length;
    if (this.#characters > LIMITS.keptCharacters)
      throw tooLarge(`more than ${LIMITS.keptCharacters} characters of names and descriptions`);
    // sax builds a value letter by letter, which V8 keeps as a chain of 32 bytes a letter until it is copied.
    return Buffer.from(value, 'utf16le').toString('utf16le');
  }
}
