import { parser as createParser } from 'sax';
import { damaged, notEts } from './errors';
import { LIMITS, mebibytes, tooLarge } from './limits';

export type Attributes = Readonly<Record<string, string | undefined>>;

export interface XmlVisitor {
  /** `line` is where the tag begins. */
  open(name: string, attributes: Attributes, line: number): void;
  close?(name: string): void;
  /** Once this is true, the rest of the document is not parsed. */
  satisfied?(): boolean;
}

// Limits are checked between slices.
const SLICE = 16 * 1024;

const localName = (name: string): string => name.slice(name.indexOf(':') + 1);

/** Streams a document to a visitor. Only the five entities of XML itself are known, and nothing is fetched. */
export class XmlReader {
  readonly #parser = createParser(true, { strictEntities: true, position: true } as object);
  readonly #visitor: XmlVisitor;
  readonly #where: string;
  #depth = 0;
  #sawRoot = false;
  #sinceEvent = 0;

  /** `file` names the document when it is one of several. */
  constructor(visitor: XmlVisitor, file?: string) {
    this.#visitor = visitor;
    this.#where = file ? `${file}, ` : '';
    const parser = this.#parser;
    let line = 0;
    // sax stops at attributes of 64 KiB, which a comment with a picture exceeds; `write` has our limit.
    Object.assign(parser, { bufferCheckPosition: Infinity });
    parser.onerror = (error) => this.#fail(error.message.split('\n')[0] ?? '');
    parser.ondoctype = () => {
      throw notEts('the XML has a DOCTYPE, which ETS never writes');
    };
    parser.onopentagstart = () => (line = parser.line + (parser.column === 0 ? 0 : 1));
    parser.onopentag = ({ name, attributes }) => {
      if (++this.#depth > LIMITS.xmlDepth) throw tooLarge(`XML nested deeper than ${LIMITS.xmlDepth} levels`);
      this.#sawRoot = true;
      this.#sinceEvent = 0;
      visitor.open(localName(name), attributes as Attributes, line);
    };
    parser.onclosetag = (name) => {
      this.#depth--;
      visitor.close?.(localName(name));
    };
  }

  write(text: string): void {
    for (let at = 0; at < text.length && !this.#visitor.satisfied?.(); at += SLICE) {
      const slice = text.slice(at, at + SLICE);
      this.#sinceEvent += slice.length;
      this.#parser.write(slice);
      if (this.#inText()) {
        // Programs hold megabytes of Base64 between tags, which is dropped as it comes.
        (this.#parser as unknown as { flush(): void }).flush();
        this.#sinceEvent = 0;
      }
      if (this.#sinceEvent > LIMITS.tagCharacters) {
        throw tooLarge(`an XML tag of more than ${mebibytes(LIMITS.tagCharacters)}`);
      }
    }
  }

  end(): void {
    if (this.#visitor.satisfied?.()) return;
    if (!this.#sawRoot || this.#depth > 0) this.#fail('the XML ends too early');
    this.#parser.close();
  }

  #inText(): boolean {
    return (this.#parser as unknown as { textNode: string }).textNode.length >= SLICE;
  }

  #fail(reason: string): never {
    throw damaged(`${this.#where}line ${this.#parser.line + 1}: ${reason}`);
  }
}
