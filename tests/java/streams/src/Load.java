import java.io.BufferedInputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/**
 * Fills a topic with Kafka's own producer. Arguments: the broker, the topic and batch.size.
 *
 * <p>Each message of the input is a byte for its partition, a byte for its key's length, four for its value's, the key
 * and the value.
 */
public class Load {
    public static void main(String[] arguments) throws IOException {
        Map<String, Object> settings = Map.of(
                "bootstrap.servers", arguments[0], "batch.size", arguments[2], "linger.ms", 100, "delivery.timeout.ms", 600_000);
        var input = new DataInputStream(new BufferedInputStream(System.in, 1 << 20));
        try (var producer = new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer())) {
            for (int partition = input.read(); partition >= 0; partition = input.read()) {
                int keyLength = input.read(), valueLength = input.readInt();
                byte[] key = input.readNBytes(keyLength), value = input.readNBytes(valueLength);
                producer.send(new ProducerRecord<>(arguments[1], partition, key, value), (sent, error) -> {
                    if (error != null) {
                        error.printStackTrace();
                        Runtime.getRuntime().halt(1);
                    }
                });
            }
        }
    }
}
