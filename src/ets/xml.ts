import { parser as createParser } from 'sax';
import { printable } from '../common/text';
import { damaged, notEts } from './errors';
import { KeptText } from './kept-text';
import { LIMITS, mebibytes, tooLarge } from './limits';

export type Attributes = Readonly<Record<string, string | undefined>>;

export interface XmlVisitor {
  /** Elements whose content is passed over unparsed. They must have no attributes, and not hold their own kind. */
  readonly ignores?: readonly string[];
  /** `line` is where the tag begins; it is right only when nothing is ignored. */
  open(name: string, attributes: Attributes, line: number): void;
  close?(name: string): void;
  /** Once this is true, the rest of the document is not parsed. */
  satisfied?(): boolean;
}

/** What sax has beyond its typings. */
interface SaxInternals {
  bufferCheckPosition: number;
  textNode: string;
  flush(): void;
}

// Limits are checked between slices.
const SLICE = 16 * 1024;

const localName = (name: string): string => name.slice(name.indexOf(':') + 1);

/** Streams a document to a visitor. Only the five entities of XML itself are known, and nothing is fetched. */
export class XmlReader {
  readonly #parser = createParser(true, { strictEntities: true, position: true } as object);
  readonly #internals = this.#parser as unknown as SaxInternals;
  readonly #visitor: XmlVisitor;
  readonly #file: string | undefined;
  readonly #ignored: RegExp | undefined;
  #depth = 0;
  /** The position at the end of the latest opening tag. */
  #openedAt = 0;
  #sinceTag = 0;
  /** While an element is passed over: the tag that ends it, and text that may hold the start of that tag. */
  #awaited: string | undefined;
  #carried = '';

  /** `file` names the document when it is inside an archive, whose documents share `kept`. */
  constructor(visitor: XmlVisitor, file?: string, kept = new KeptText()) {
    this.#visitor = visitor;
    this.#file = file;
    this.#ignored = visitor.ignores && new RegExp(`<(${visitor.ignores.join('|')})>`);
    const parser = this.#parser;
    let line = 0;
    // sax stops at attributes of 64 KiB, which a comment with a picture exceeds; `#parse` has our limit.
    this.#internals.bufferCheckPosition = Infinity;
    parser.onerror = (error) => this.#fail(error.message.split('\n')[0] ?? '');
    parser.ondoctype = () => {
      throw notEts('the XML has a DOCTYPE, which ETS never writes');
    };
    // sax counts from 0, and has already read the character after the name.
    parser.onopentagstart = () => (line = parser.line + (parser.column === 0 ? 0 : 1));
    parser.onopentag = ({ name, attributes }) => {
      if (++this.#depth > LIMITS.xmlDepth) throw tooLarge(`XML nested deeper than ${LIMITS.xmlDepth} levels`);
      this.#openedAt = parser.position;
      this.#sinceTag = 0;
      const tag = localName(name);
      kept.watch(tag, attributes as Record<string, string>);
      visitor.open(tag, attributes as Attributes, line);
    };
    parser.onclosetag = (name) => {
      this.#depth--;
      visitor.close?.(localName(name));
    };
  }

  write(text: string): void {
    let rest = this.#carried + text;
    this.#carried = '';
    while (rest !== '' && !this.#visitor.satisfied?.()) {
      if (this.#awaited !== undefined) {
        const end = rest.indexOf(this.#awaited);
        if (end < 0) {
          this.#carried = rest.slice(-this.#awaited.length);
          return;
        }
        rest = rest.slice(end);
        this.#awaited = undefined;
      }
      const ignored = this.#ignored?.exec(rest.slice(0, SLICE));
      const length = ignored ? ignored.index + ignored[0].length : SLICE;
      this.#parse(rest.slice(0, length));
      rest = rest.slice(length);
      // The parser confirms that this was a tag, and not text in a comment.
      if (ignored && this.#openedAt === this.#parser.position) this.#awaited = `</${ignored[1]}`;
    }
  }

  end(): void {
    if (this.#visitor.satisfied?.()) return;
    if (this.#openedAt === 0 || this.#depth > 0) this.#fail('the XML ends too early');
    this.#parser.close();
  }

  #parse(slice: string): void {
    this.#sinceTag += slice.length;
    this.#parser.write(slice);
    if (this.#internals.textNode.length >= SLICE) {
      // Programs hold megabytes of Base64 between tags, which is dropped as it comes.
      this.#internals.flush();
      this.#sinceTag = 0;
    }
    if (this.#sinceTag > LIMITS.tagCharacters)
      throw tooLarge(`an XML tag of more than ${mebibytes(LIMITS.tagCharacters)}`);
  }

  #fail(reason: string): never {
    throw damaged(`${this.#file ?? `line ${this.#parser.line + 1}`}: ${printable(reason.slice(0, 200))}`);
  }
}
