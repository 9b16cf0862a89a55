import java.io.IOException;
import java.io.OutputStream;

/** Apache Kafka's own broker, whose storage is formatted in the same JVM to save starting a second one. */
public class Broker {
    /** Takes the file of properties. */
    public static void main(String[] arguments) {
        String properties = arguments[0];
        String[] format = {"format", "--ignore-formatted", "--cluster-id", "YXZhaWxtb24tdGVzdHMtMQ", "--config", properties};
        kafka.tools.StorageTool.execute(format, System.out);

        Thread watcher = new Thread(Broker::haltWithParent);
        watcher.setDaemon(true);
        watcher.start();
        kafka.Kafka.main(new String[] {properties});
    }

    /** Standard input closes when the tests end, however they end. */
    private static void haltWithParent() {
        try {
            System.in.transferTo(OutputStream.nullOutputStream());
        } catch (IOException closed) {
            // The same as its end.
        }
        Runtime.getRuntime().halt(1);
    }
}
