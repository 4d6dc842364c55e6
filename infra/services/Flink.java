import java.io.File;
import org.apache.beam.runners.flink.FlinkJobServerDriver;
import org.apache.beam.sdk.expansion.service.ExpansionServer;
import org.apache.beam.sdk.expansion.service.ExpansionService;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.configuration.CoreOptions;
import org.apache.flink.configuration.RestOptions;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.runtime.minicluster.MiniClusterConfiguration;

/**
 * Runs a server that ends when its parent process does. The Loopback agent keeps it private.
 *
 * <pre>
 * cluster REST_PORT SLOTS
 * job-server JOB_PORT EXPANSION_PORT FLINK_MASTER ARTIFACTS_DIR
 * </pre>
 */
public final class Flink {
  private static final String LOOPBACK = "127.0.0.1";

  public static void main(String[] arguments) throws Exception {
    ProcessHandle parent = ProcessHandle.current().parent().orElseThrow();
    if (arguments[0].equals("cluster")) {
      startCluster(Integer.parseInt(arguments[1]), Integer.parseInt(arguments[2]));
    } else {
      startExpansionService(Integer.parseInt(arguments[2]));
      startJobServer(arguments[1], arguments[3], arguments[4]);
    }
    parent.onExit().join();
    System.exit(1);
  }

  private static void startCluster(int restPort, int slots) throws Exception {
    Configuration settings = new Configuration().set(RestOptions.PORT, restPort);
    // Every job brings the jars that this process has, so loading them once is enough.
    settings.set(CoreOptions.CLASSLOADER_RESOLVE_ORDER, "parent-first");
    new MiniCluster(
            new MiniClusterConfiguration.Builder()
                .setConfiguration(settings)
                .setCommonBindAddress(LOOPBACK)
                .setNumSlotsPerTaskManager(slots)
                .build())
        .start();
  }

  private static void startExpansionService(int port) throws Exception {
    String[] options = {
      // The connector's other form is a splittable DoFn, ill supported here (apache/beam 27648).
      "--experiments=use_deprecated_read",
      // The connector runs inside Flink's workers, which get its jars with the job.
      "--defaultEnvironmentType=EMBEDDED",
      "--filesToStage=" + System.getProperty("java.class.path").split(File.pathSeparator)[0],
    };
    ExpansionServer.create(new ExpansionService(options), LOOPBACK, port);
  }

  private static void startJobServer(String port, String master, String artifacts)
      throws Exception {
    String[] options = {
      "--job-host=" + LOOPBACK,
      "--job-port=" + port,
      "--artifact-port=0",
      "--expansion-port=0",
      "--flink-master=" + master,
      "--artifacts-dir=" + artifacts,
    };
    FlinkJobServerDriver.fromParams(options).start();
  }
}
