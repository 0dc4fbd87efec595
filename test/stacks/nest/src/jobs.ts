import { Injectable, Logger, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Cron, ScheduleModule, SchedulerRegistry } from '@nestjs/schedule';
import { configure } from 'scopebus';
import { loggerSink } from 'scopebus/logger';
import { Scoped, ScopeModule } from 'scopebus/nest';

@Injectable()
class Reports {
  private readonly logger = new Logger(Reports.name);

  @Cron('0 3 * * *')
  @Scoped()
  async send() {
    this.logger.log('Sending the reports');
  }

  @Scoped('clean-up')
  @Cron('0 4 * * *')
  async clean() {
    throw new Error('The disk is gone');
  }
}

@Module({ imports: [ScopeModule, ScheduleModule.forRoot()], providers: [Reports] })
class JobsModule {}

async function fireAll() {
  if (process.argv[2] === 'sink') configure({ sinks: [loggerSink()] });
  const app = await NestFactory.createApplicationContext(JobsModule);
  for (const job of app.get(SchedulerRegistry).getCronJobs().values()) await job.fireOnTick();
  await app.close();
}
void fireAll();
