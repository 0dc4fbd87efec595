import type { IncomingMessage } from 'node:http';
import { Inject, Logger, Module, Optional } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { ExceptionsHandler } from '@nestjs/core/exceptions/exceptions-handler.js';
import { checkKeys, checkOptional } from '../../core/base/checks.js';
import { chooser } from '../choose.js';
import type { RequestScopeOptions } from '../http/request-scope.js';
import { watchExceptions } from './exceptions.js';
import { routeLogger } from './logger.js';
import { type Choose, type HttpAdapter, scopeRequests } from './platforms.js';

/** The functions get the request that Nest gives to middleware: Express's, or on Fastify, Node's. */
export interface ScopeModuleOptions<Request = IncomingMessage> extends RequestScopeOptions<Request> {
  /** With `false`, Nest's `Logger` keeps writing where it did. */
  logger?: boolean;
}

interface Settings {
  readonly choose: Choose;
  readonly logger: boolean;
}

interface AdapterHost {
  readonly httpAdapter?: HttpAdapter | null;
  /** From Nest 11 on. */
  readonly init$?: { subscribe(listener: () => void): unknown };
}

const SETTINGS = Symbol('ScopeModule settings');

/** Nest makes one module of `ScopeModule` and another of `forRoot()`, and an app may import both. */
const settingsOfApps = new WeakMap<AdapterHost, Settings>();

/**
 * Runs each request in a fresh scope, and sends what Nest's `Logger` is given there to that scope.
 *
 * @example
 * const imports = [ScopeModule, OrdersModule];
 */
export class ScopeModule {
  private readonly host: AdapterHost;

  /**
   * The module with options, for the root module's `imports`.
   *
   * @example
   * ScopeModule.forRoot({ attributes: (request) => ({ requestId: request.headers['x-request-id'] }) });
   */
  static forRoot<Request = IncomingMessage>(
    options: ScopeModuleOptions<Request> = {},
  ): { module: typeof ScopeModule; providers: { provide: symbol; useValue: unknown }[] } {
    const where = 'ScopeModule.forRoot';
    checkKeys(where, options, ['name', 'sinks', 'level', 'attributes', 'serverTiming', 'logger']);
    const { logger = true, ...choices } = options;
    checkOptional(where, 'logger', logger, 'boolean');
    const settings: Settings = { choose: chooser(where, choices, ['serverTiming']) as Choose, logger };
    return { module: ScopeModule, providers: [{ provide: SETTINGS, useValue: settings }] };
  }

  /** Nest calls this. */
  constructor(host: AdapterHost, settings?: Settings) {
    if (typeof ExceptionsHandler?.prototype.next !== 'function' || !('fatal' in Logger.prototype))
      throw new Error('ScopeModule cannot serve this version of NestJS; it works with 10.4 to 12');
    if (settings && (settingsOfApps.get(host) ?? settings) !== settings)
      throw new Error('ScopeModule.forRoot: call it once in an app, in the root module');
    if (settings) settingsOfApps.set(host, settings);
    this.host = host;
    watchExceptions();
    // Now, to be ahead of the middleware that main.ts adds. A testing module gets its adapter later.
    if (host.httpAdapter) this.configure();
    else host.init$?.subscribe(() => this.configure());
  }

  /** Nest calls this. */
  configure(): void {
    const { host } = this;
    if (host.httpAdapter) scopeRequests(host.httpAdapter, (request) => settingsOfApps.get(host)?.choose(request) ?? {});
  }

  /** Nest calls this, once every module has been made and the settings are known. */
  onModuleInit(): void {
    if (settingsOfApps.get(this.host)?.logger !== false) routeLogger();
  }

  static {
    Module({})(ScopeModule);
    Inject(HttpAdapterHost)(ScopeModule, undefined, 0);
    Inject(SETTINGS)(ScopeModule, undefined, 1);
    Optional()(ScopeModule, undefined, 1);
  }
}
