import java.lang.reflect.Field;
import java.net.InetAddress;
import java.net.InetSocketAddress;

/**
 * An agent that keeps a Java program's servers on loopback.
 *
 * <p>Beam's gRPC servers take code from anyone, and bind the wildcard address whatever host they
 * are given. No option changes that, so this changes what the wildcard is.
 */
public final class Loopback {
  public static void premain(String unused) throws ReflectiveOperationException {
    Field stack = InetAddress.class.getDeclaredField("impl");
    stack.setAccessible(true);
    Object addresses = stack.get(null);
    Field wildcard = addresses.getClass().getDeclaredField("anyLocalAddress");
    wildcard.setAccessible(true);
    wildcard.set(addresses, InetAddress.getLoopbackAddress());
    if (!new InetSocketAddress(0).getAddress().isLoopbackAddress()) {
      throw new IllegalStateException("this Java would let the servers listen on the network");
    }
  }
}
