export interface Script {
  readonly text: string;
  readonly etag: string;
}

/** Filled in by `scripts/bundle.js`, since a bundled server has no files of ours to read. */
declare const BUILT_SCRIPTS: Readonly<Record<'element.js' | 'runs-element.js', Script>>;

/** Large, so this module is only ever imported on demand. */
export const SCRIPTS: typeof BUILT_SCRIPTS = BUILT_SCRIPTS;
