// What the samples in the docs take for granted.

interface Row {
  sku: string;
  imageUrl: string;
}

declare const row: Row;
declare const rows: Row[];
declare const page: object;
declare const url: string;
declare const secret: string;
declare const connection: { host: string; port: number };
declare const db: { save(row: Row): Promise<void>; has(sku: string): Promise<boolean> };
declare const pool: { acquire(use: () => void): void };
declare const metrics: { add(name: string, count: number): void };

declare const app: import('express').Express;
declare const server: import('node:http').Server;
declare const queue: import('bullmq').Queue;
declare const runs: import('scopebus/live').LiveRuns;
declare const Language: import('scopebus').Switcher<string>;
declare const SecurityDisabler: import('scopebus').Disabler;

declare function download(): Promise<void>;
declare function importFile(file: string): Promise<void>;
declare function importItems(rows: Row[]): Promise<void>;
declare function isUnderWatch(address: string | undefined): boolean;
declare function oldImport(rows: Row[], statusMessages: string[]): Promise<void>;
declare function refreshPrices(): void;
declare function render(page: object): string;
declare function minifyNow(css: string): string;
declare function minifyLater(css: string, done: (error: Error | null, output: string) => void): void;
